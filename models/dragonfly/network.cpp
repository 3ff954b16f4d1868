#include "network.hpp"

#include <string>

namespace dragonfly {

void Network::declare(weft::Options& options) {
    const bool may_choose = routers == 0;
    const auto add_size = [&](const char* name, std::uint32_t& size, const std::string& help) {
        options.add(name, size, may_choose ? help + "; 0 for as few as will do" : help)
            .between(may_choose ? 0 : 1, largest_size);
    };
    add_size("routers", routers, "routers per group");
    add_size("terminals", terminals, "terminals per router, each with one process");
    add_size("global-links", globals, "global links per router");
    options.add("routing", routing, {"minimal", "valiant", "ugal"}, "how a route is chosen");
    options.add("ugal-bias", ugal_bias, "packets of queue that UGAL bears before it thinks of a detour")
        .at_least(0);
    options.add("packet-bytes", packet_bytes, "size of a packet").at_least(1);
    options.add("buffer", buffer, "packets per virtual channel at a router's input").at_least(1);
    for (std::size_t i = 0; i < link_names.size(); ++i) {
        const std::string link(link_names[i]);
        options.add(link + "-bandwidth", bandwidth[i], "GB/s of a " + link + " link").at_least(1e-9);
        options.add(link + "-latency", latency[i], "ns across a " + link + " link").above(0);
    }
    options.add("host-delay", host_delay, "ns between a process and its terminal").above(0);
}

void Network::check() const {
    if (!can_route())
        throw weft::InputError(std::string("--routing ") + (routing == Routing::ugal ? "ugal" : "valiant") +
                               " needs a third group: raise --routers or --global-links");
}

weft::Time Network::wire_time(std::uint32_t from, std::uint32_t to) const {
    weft::Time time = 2 * wire_time(LinkKind::terminal);
    for (std::uint32_t router = from / terminals; router != to / terminals;) {
        const weft::LpId port = port_to_terminal(router, to);
        time += wire_time(kind(port));
        router = far_router(port);
    }
    return time;
}

}  // namespace dragonfly
