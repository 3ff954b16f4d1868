#include "dragonfly.hpp"

#include <algorithm>
#include <numeric>
#include <string>
#include <vector>

#include "../dragonfly/port.hpp"
#include "../dragonfly/ugal.hpp"
#include "dragonfly_terminal.hpp"
#include "host.hpp"

namespace goal {

namespace {

using dragonfly::Network;

// Keeps the place of a host at a terminal that has none.
struct Vacancy {
    using Events = weft::Events<>;
};

class DragonflyFabric final : public Fabric {
public:
    DragonflyFabric(const Network& network, std::vector<std::uint32_t> terminals)
        : network_(network), terminals_(std::move(terminals)) {}

    weft::LpId lp_of(std::uint32_t host) const override { return network_.process_lp(terminals_[host]); }

    void carry(const Message& message, std::uint32_t to, Time leaves, weft::Context& ctx) const override {
        ctx.send_at(ctx.self() + network_.terminals, std::max(leaves, ctx.now()) + network_.host_delay,
                    Terminal::Outgoing{message, terminals_[to]});
    }

    // As an empty message would take through an idle network.
    Time notice_delay(std::uint32_t from, std::uint32_t to) const override {
        return 2 * network_.host_delay + network_.wire_time(terminals_[from], terminals_[to]);
    }

    Time lookahead() const override { return network_.lookahead(); }

private:
    Network network_;
    std::vector<std::uint32_t> terminals_;  // by host
};

// Sizes that are not given grow as in a balanced dragonfly, which has twice as many routers in a group as a
// router has terminals or global links.
Network sized_for(const Network& given, std::uint32_t hosts) {
    Network network = given;
    for (std::uint32_t size = 1; size <= Network::largest_size; ++size) {
        if (given.routers == 0) network.routers = std::min(2 * size, Network::largest_size);
        if (given.terminals == 0) network.terminals = size;
        if (given.globals == 0) network.globals = size;
        if (network.all_terminals() >= hosts && network.can_route()) return network;
    }
    network.check();
    throw weft::InputError("the schedule has " + std::to_string(hosts) +
                           " hosts, but a dragonfly with --routers " + std::to_string(network.routers) +
                           " --terminals " + std::to_string(network.terminals) + " --global-links " +
                           std::to_string(network.globals) + " holds " +
                           std::to_string(network.all_terminals()) + ": raise them, or leave them out");
}

// `hosts` is by terminal, and has `any` for none.
void add_router(const Network& network, std::span<const std::uint32_t> hosts, weft::Builder& builder) {
    for (const std::uint32_t host : hosts) {
        if (host == any)
            builder.add<Vacancy>(1);
        else
            builder.add<Host>(1, [host](weft::LpId) { return Host(host); });
    }
    builder.add<Terminal>(hosts.size(), [own = std::vector(hosts.begin(), hosts.end())](weft::LpId index) {
        return Terminal(own[index]);
    });
    if (network.routing == dragonfly::Routing::ugal)
        builder.add<dragonfly::UgalPort<Packet, LinkLoad>>(network.ports());
    else
        builder.add<dragonfly::OutputPort<Packet, LinkLoad>>(network.ports());
}

}  // namespace

void Dragonfly::declare(weft::Options& options) {
    options.add("placement", placement, {"linear", "random"}, "of hosts on the dragonfly's terminals");
    network.declare(options);
}

std::shared_ptr<const Fabric> Dragonfly::build(weft::Builder& builder, std::uint32_t hosts) const {
    // Apart from the stream that a built-in schedule draws from.
    constexpr std::uint32_t placement_stream = ~std::uint32_t{0};
    if (network.packet_bytes > Packet::largest)
        throw weft::InputError("--packet-bytes must be at most " + std::to_string(Packet::largest));
    const Network& sized = builder.share(sized_for(network, hosts));
    builder.declare(link_table, placement_table);

    std::vector<std::uint32_t> terminals(sized.all_terminals());
    std::iota(terminals.begin(), terminals.end(), 0U);
    if (placement == Placement::random) builder.random(placement_stream).shuffle(terminals);
    terminals.resize(hosts);

    std::vector<std::uint32_t> host_at(sized.all_terminals(), any);
    for (std::uint32_t host = 0; host < hosts; ++host) host_at[terminals[host]] = host;
    for (std::size_t first = 0; first < host_at.size(); first += sized.terminals)
        add_router(sized, std::span(host_at).subspan(first, sized.terminals), builder);
    return std::make_shared<DragonflyFabric>(sized, std::move(terminals));
}

}  // namespace goal
