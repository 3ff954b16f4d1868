// A dragonfly's wiring, its routes and the numbering of its LPs.
//
// A group's routers are fully connected, and each pair of groups shares exactly one global link.
// Each router owns a run of LPs: its processes, their terminals, then one LP per output port.
// A Topology never changes, so any thread may read it.
#pragma once

#include <weft/types.hpp>

namespace dragonfly {

enum class LinkKind : std::uint8_t { terminal, local, global };

struct Topology {
    // Of each of the three below. A group's number then fits 13 bits, a terminal's 25, and an LP's an LpId.
    static constexpr std::uint32_t largest_size = 64;

    std::uint32_t routers = 8;    // per group
    std::uint32_t terminals = 4;  // per router
    std::uint32_t globals = 4;    // links per router

    bool operator==(const Topology&) const = default;

    std::uint32_t groups() const { return routers * globals + 1; }
    std::uint32_t group_terminals() const { return routers * terminals; }
    std::uint32_t all_terminals() const { return groups() * group_terminals(); }

    // Places in a router's run of LPs.
    std::uint32_t first_port() const { return 2 * terminals; }
    std::uint32_t first_local_port() const { return 3 * terminals; }
    std::uint32_t first_global_port() const { return first_local_port() + routers - 1; }
    std::uint32_t stride() const { return first_global_port() + globals; }
    std::uint32_t ports() const { return stride() - first_port(); }

    std::uint32_t router_of(weft::LpId lp) const { return lp / stride(); }

    // Processes and terminals are numbered alike, from zero, router by router.
    weft::LpId process_lp(std::uint32_t terminal) const {
        return terminal / terminals * stride() + terminal % terminals;
    }

    // For the LP of a process, of its terminal, or of the port that leads there.
    std::uint32_t terminal_of(weft::LpId lp) const {
        return router_of(lp) * terminals + lp % stride() % terminals;
    }

    // Of the link that leaves a terminal or a port.
    LinkKind kind(weft::LpId lp) const {
        const std::uint32_t place = lp % stride();
        if (place < first_local_port()) return LinkKind::terminal;
        return place < first_global_port() ? LinkKind::local : LinkKind::global;
    }

    // The router at the far end of a local or global port. A group's global link j leads j + 1
    // groups ahead, and belongs to its router j / globals.
    std::uint32_t far_router(weft::LpId port) const {
        const std::uint32_t group = port / stride() / routers;
        const std::uint32_t own = port / stride() % routers;
        const std::uint32_t place = port % stride();
        if (place < first_global_port()) {
            const std::uint32_t other = place - first_local_port();
            return group * routers + other + (other >= own ? 1 : 0);
        }
        const std::uint32_t link = own * globals + place - first_global_port();
        return (group + link + 1) % groups() * routers + (groups() - 2 - link) / globals;
    }

    // Which of a group's global links leads to another group.
    std::uint32_t global_link(std::uint32_t from, std::uint32_t to) const {
        return to + (to > from ? 0 : groups()) - from - 1;
    }

    // The port of `router` on the minimal route to another group.
    weft::LpId port_to_group(std::uint32_t router, std::uint32_t group) const {
        const std::uint32_t own_group = router / routers;
        const std::uint32_t link = global_link(own_group, group);
        const std::uint32_t exit = own_group * routers + link / globals;
        return exit == router ? router * stride() + first_global_port() + link % globals
                              : local_port(router, exit);
    }

    // The port of `router` on the minimal route to a terminal.
    weft::LpId port_to_terminal(std::uint32_t router, std::uint32_t terminal) const {
        const std::uint32_t last = terminal / terminals;
        if (last == router) return router * stride() + first_port() + terminal % terminals;
        return last / routers == router / routers ? local_port(router, last)
                                                  : port_to_group(router, last / routers);
    }

    weft::LpId local_port(std::uint32_t router, std::uint32_t other) const {
        return router * stride() + first_local_port() + other % routers - (other > router ? 1 : 0);
    }
};

}  // namespace dragonfly
