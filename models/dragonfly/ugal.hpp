// A port that routes adaptively, by UGAL (Kim, Dally, Scott and Abts, 2008).
//
// The choice is between the first ports of two routes, which are different LPs. A new packet comes to that of
// the minimal route. If the wait there is long, it is offered to that of a random detour, which takes it or
// hands it back. So an idle network pays nothing, and no event breaks the lookahead.
//
// A local port's own queue shows a full global link only once all buffers between them are full. So a global
// port whose queue grows also tells the local ports that feed it.
#pragma once

#include <algorithm>
#include <vector>

#include "port.hpp"

namespace dragonfly {

// When the queue of the global port that sends this should be gone. It goes stale by itself, so none is
// needed to say that a queue has shrunk.
struct Backlog {
    weft::Time clears;
};

template <class Packet, class Meter>
class UgalPort {
public:
    struct Offer {
        Packet packet;  // with no detour, if it is handed back
        weft::Time minimal_wait;
        std::uint64_t terminal;  // the LP that its credit is for
    };
    using Events = weft::Events<Packet, Credit, Offer, Backlog>;

    void serialize(auto& archive) { archive(port_, told_, beyond_); }

    void handle(Packet packet, weft::Context& ctx) {
        const auto& network = ctx.shared<Network>();
        if (network.kind(ctx.sender()) != LinkKind::terminal) return accept(packet, ctx.sender(), ctx);
        const std::uint32_t router = network.router_of(ctx.self());
        const std::uint32_t own = router / network.routers;
        const std::uint32_t last = packet.destination / network.group_terminals();
        const weft::Time wait = own == last ? 0 : wait_towards(last, ctx);
        if (wait <= bias(network)) return accept(packet, ctx.sender(), ctx);
        packet.via = network.third_group(own, last, ctx.random());
        ctx.send(network.port_to_group(router, packet.via), network.lookahead(),
                 Offer{packet, wait, ctx.sender()});
    }

    void handle(Offer offer, weft::Context& ctx) {
        const auto& network = ctx.shared<Network>();
        if (offer.packet.via == Packet::direct ||
            detour_links * wait_towards(offer.packet.via, ctx) + bias(network) < offer.minimal_wait)
            return accept(offer.packet, static_cast<weft::LpId>(offer.terminal), ctx);
        offer.packet.via = Packet::direct;
        ctx.send(ctx.sender(), network.lookahead(), offer);
    }

    void handle(const Backlog& backlog, weft::Context& ctx) {
        const auto& network = ctx.shared<Network>();
        beyond_.resize(network.globals);
        beyond_[ctx.sender() % network.stride() - network.first_global_port()] = backlog.clears;
    }

    void handle(const Credit& credit, weft::Context& ctx) { port_.handle(credit, ctx); }
    void finish(weft::Results& results, const weft::View& view) const { port_.finish(results, view); }

private:
    // Global links, to the minimal route's one.
    static constexpr double detour_links = 2;
    // Packets by which a queue may outgrow what was told of it. Fewer cost more events, and gain little.
    static constexpr double untold_packets = 4;

    static weft::Time bias(const Network& network) {
        return network.ugal_bias * network.packet_time(LinkKind::global);
    }

    weft::Time clears(const weft::Context& ctx) const {
        const auto& network = ctx.shared<Network>();
        return std::max(ctx.now(), port_.link.free_at) +
               static_cast<double>(port_.blocked.size()) * network.packet_time(network.kind(ctx.self()));
    }

    // Until a packet could be on the global link to `group`. The two queues on the way drain side by side.
    weft::Time wait_towards(std::uint32_t group, const weft::Context& ctx) const {
        const auto& network = ctx.shared<Network>();
        const std::uint32_t link =
            network.global_link(network.router_of(ctx.self()) / network.routers, group);
        return std::max(clears(ctx), beyond_.empty() ? 0 : beyond_[link % network.globals]) - ctx.now();
    }

    void accept(const Packet& packet, weft::LpId from, weft::Context& ctx) {
        const auto& network = ctx.shared<Network>();
        port_.accept(packet, from, ctx);
        if (network.kind(ctx.self()) != LinkKind::global ||
            clears(ctx) <=
                std::max(told_, ctx.now()) + untold_packets * network.packet_time(LinkKind::global))
            return;
        told_ = clears(ctx);
        const std::uint32_t router = network.router_of(ctx.self());
        const std::uint32_t first = router - router % network.routers;
        for (std::uint32_t other = first; other < first + network.routers; ++other)
            if (other != router)
                ctx.send(network.local_port(other, router), network.wire_time(LinkKind::local),
                         Backlog{told_});
    }

    OutputPort<Packet, Meter> port_;
    weft::Time told_ = 0;             // by a global port, in its latest Backlog
    std::vector<weft::Time> beyond_;  // what a local port was told, by global link of the router it leads to
};

}  // namespace dragonfly
