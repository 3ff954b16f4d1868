// One output of a router, as an LP. A packet waits here, but takes up room in the buffer of the link that
// brought it until it has left; then that link gets its credit back. The model must share a Network.
//
// A Packet has `destination`, `via` (a group, or Packet::direct), `channel`, `hops` and bytes(network).
// A Meter is told of each packet that leaves, and reports on the link at the end.
#pragma once

#include <algorithm>
#include <type_traits>
#include <vector>

#include "network.hpp"

namespace dragonfly {

template <class Packet, class Meter>
struct OutputPort {
    using Events = weft::Events<Packet, Credit>;

    struct Held {
        Packet packet;
        weft::LpId from;
        std::uint32_t channel;  // that it needs next
    };

    Link link;
    std::vector<Held> blocked;  // for want of a credit, oldest first
    [[no_unique_address]] Meter meter;

    void serialize(auto& archive) {
        archive(link, blocked);
        if constexpr (!std::is_empty_v<Meter>) archive(meter);
    }

    void handle(const Packet& packet, weft::Context& ctx) { accept(packet, ctx.sender(), ctx); }

    void handle(const Credit& credit, weft::Context& ctx) {
        --link.unreturned[credit.channel];
        const auto next = std::ranges::find(blocked, credit.channel, &Held::channel);
        if (next == blocked.end()) return;
        transmit(*next, ctx);
        blocked.erase(next);
    }

    void finish(weft::Results& results, const weft::View& view) const {
        meter.report(link, blocked.size(), results, view);
    }

    void accept(const Packet& packet, weft::LpId from, weft::Context& ctx) {
        const auto& network = ctx.shared<Network>();
        const std::uint32_t climb = network.kind(from) == LinkKind::global ? 1 : 0;
        const Held held{packet, from, packet.channel + climb};
        if (link.has_credit(held.channel, network))
            transmit(held, ctx);
        else
            blocked.push_back(held);
    }

    void transmit(Held held, weft::Context& ctx) {
        const auto& network = ctx.shared<Network>();
        const LinkKind kind = network.kind(ctx.self());
        const weft::Time gone = link.book(ctx.now(), network.time_for(held.packet.bytes(network), kind));
        const weft::Time arrival = gone + network.wire_time(kind);
        meter.count(held.packet, kind, ctx);
        ctx.send_at(held.from, gone + network.wire_time(network.kind(held.from)),
                    Credit{held.packet.channel});
        if (kind == LinkKind::terminal) {
            ctx.send_at(ctx.self() - network.terminals, arrival, held.packet);
            return;
        }
        ++link.unreturned[held.channel];
        ++held.packet.hops;
        held.packet.channel = held.channel;
        network.forward(held.packet, network.far_router(ctx.self()), arrival, ctx);
    }
};

}  // namespace dragonfly
