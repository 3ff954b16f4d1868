#include "dragonfly_terminal.hpp"

#include <algorithm>
#include <string>

#include "schedule.hpp"

namespace goal {

using dragonfly::LinkKind;
using dragonfly::Network;

void LinkLoad::report(const dragonfly::Link& link, std::size_t /*blocked*/, weft::Results& results,
                      const weft::View& view) const {
    const auto& network = view.shared<Network>();
    const weft::LpId lp = view.self();
    const LinkKind kind = network.kind(lp);
    // A run that is cut short leaves links booked past its end.
    const Time busy =
        network.time_for(static_cast<double>(bytes), kind) - std::max(link.free_at - view.now(), 0.0);
    const double utilisation = view.now() > 0 ? std::max(busy, 0.0) / view.now() : 0;
    const auto write = [&](const std::string& name, std::uint32_t from, std::uint32_t to) {
        results.write(link_table, name, from, to, packets, bytes, utilisation);
        results.add(name + "_link_bytes", bytes);
        results.max("busiest_" + name + "_link", utilisation);
    };
    if (kind != LinkKind::terminal)
        write(kind == LinkKind::local ? "local" : "global", network.router_of(lp), network.far_router(lp));
    else if (lp % network.stride() < network.first_port())
        write("injection", network.terminal_of(lp), network.router_of(lp));
    else
        write("ejection", network.router_of(lp), network.terminal_of(lp));
}

void Terminal::handle(const Outgoing& outgoing, weft::Context& ctx) {
    outgoing_.insert(outgoing, [](const Outgoing&, const Outgoing&) { return false; });
    inject(ctx);
}

void Terminal::handle(const dragonfly::Credit& /*credit*/, weft::Context& ctx) {
    --link_.unreturned[0];
    inject(ctx);
}

// Messages leave one after another, and each packet is made only when there is a credit for it.
void Terminal::inject(weft::Context& ctx) {
    const auto& network = ctx.shared<Network>();
    const std::uint32_t source = network.terminal_of(ctx.self());
    const std::uint32_t own_group = source / network.group_terminals();
    while (!outgoing_.empty() && link_.has_credit(0, network)) {
        const Outgoing& next = outgoing_.items().front();
        const auto destination = static_cast<std::uint32_t>(next.destination);
        if (offset_ == 0)
            ctx.send(network.process_lp(destination) + network.terminals,
                     network.wire_time(LinkKind::terminal), Heading{next.message, key(source, messages_)});

        const auto size = static_cast<std::uint32_t>(
            std::min<std::uint64_t>(next.message.size - offset_, network.packet_bytes));
        Packet packet{source, destination, Packet::direct, messages_, size, 0, 0};
        if (const std::uint32_t last_group = destination / network.group_terminals();
            network.routing == dragonfly::Routing::valiant && last_group != own_group)
            packet.via = network.third_group(own_group, last_group, ctx.random());
        const Time gone = link_.book(ctx.now(), network.time_for(size, LinkKind::terminal));
        ++link_.unreturned[0];
        load_.count(packet, LinkKind::terminal, ctx);
        network.forward(packet, source / network.terminals, gone + network.wire_time(LinkKind::terminal),
                        ctx);

        offset_ += size;
        if (offset_ < next.message.size) continue;
        offset_ = 0;
        ++messages_;
        outgoing_.take(0);
    }
}

// An empty message is one empty packet.
void Terminal::handle(const Heading& heading, weft::Context& ctx) {
    const std::uint64_t full = ctx.shared<Network>().packet_bytes;
    const std::uint64_t size = heading.message.size;
    incoming_.emplace(heading.key, Incoming{heading.message, size == 0 ? 1 : (size + full - 1) / full});
}

// A whole message waits for all that its source sent here before it, as MPI demands.
void Terminal::handle(const Packet& packet, weft::Context& ctx) {
    const auto& network = ctx.shared<Network>();
    ++received_;
    hops_ += packet.hops;
    if (--incoming_.at(key(packet.source, packet.message)).missing != 0) return;
    const auto end = incoming_.lower_bound(key(packet.source + 1U, 0));
    for (auto first = incoming_.lower_bound(key(packet.source, 0));
         first != end && first->second.missing == 0; first = incoming_.erase(first))
        ctx.send(ctx.self() - network.terminals, network.host_delay, first->second.message);
}

void Terminal::finish(weft::Results& results, const weft::View& view) const {
    const auto& network = view.shared<Network>();
    const std::uint32_t number = network.terminal_of(view.self());
    load_.report(link_, 0, results, view);
    results.add("terminals", 1);
    results.add("packets", received_);
    results.mean("mean_hops", static_cast<double>(hops_), static_cast<double>(received_));
    if (host_ != any)
        results.write(placement_table, host_, number, number / network.terminals,
                      number / network.group_terminals());
}

}  // namespace goal
