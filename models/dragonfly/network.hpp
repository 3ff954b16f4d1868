// The dragonfly's options, and the sending end of a link with its credits.
//
// A link sends a packet only against a credit, so no buffer holds more than --buffer packets.
// Network is read-only and shared by all threads; a Link is part of one LP's state.
#pragma once

#include <algorithm>
#include <array>
#include <string_view>

#include <weft/weft.hpp>

#include "topology.hpp"

namespace dragonfly {

enum class Routing : std::uint8_t { minimal, valiant, ugal };

inline constexpr std::array<std::string_view, 3> link_names{"terminal", "local", "global"};

// A packet moves up one virtual channel after each global link, which rules out a cycle of full
// buffers (Kim, Dally, Scott and Abts, 2008). A Valiant route has two global links.
inline constexpr std::uint32_t virtual_channels = 3;

struct Credit {
    std::uint32_t channel;
};

struct Network : Topology {
    Routing routing = Routing::minimal;
    double ugal_bias = 8;
    std::uint32_t packet_bytes = 512;
    std::uint32_t buffer = 16;
    std::array<double, 3> bandwidth{8, 8, 8};  // by LinkKind, as is the latency
    std::array<weft::Time, 3> latency{20, 40, 300};
    weft::Time host_delay = 20;

    bool operator==(const Network&) const = default;

    // If the sizes are zero by default, they may stay so, for the model to choose.
    void declare(weft::Options& options);

    bool can_route() const { return routing == Routing::minimal || groups() >= 3; }
    void check() const;

    weft::Time lookahead() const { return std::min(host_delay, std::ranges::min(latency)); }
    weft::Time time_for(double bytes, LinkKind link) const {
        return bytes / bandwidth[static_cast<int>(link)];
    }
    weft::Time packet_time(LinkKind link) const { return time_for(packet_bytes, link); }
    weft::Time wire_time(LinkKind link) const { return latency[static_cast<int>(link)]; }

    // Over the minimal route between two terminals.
    weft::Time wire_time(std::uint32_t from, std::uint32_t to) const;

    // Any group but these two, for a detour.
    std::uint16_t third_group(std::uint32_t own, std::uint32_t last, weft::Random& random) const {
        auto via = random.below(groups() - 2);
        if (via >= std::min(own, last)) ++via;
        if (via >= std::max(own, last)) ++via;
        return static_cast<std::uint16_t>(via);
    }

    // Sends `packet` to the port by which it will leave `router`. port.hpp says what a Packet has.
    template <class Packet>
    void forward(Packet packet, std::uint32_t router, weft::Time arrival, weft::Context& ctx) const {
        if (packet.via == router / routers) packet.via = Packet::direct;
        const weft::LpId port = packet.via == Packet::direct ? port_to_terminal(router, packet.destination)
                                                             : port_to_group(router, packet.via);
        ctx.send_at(port, arrival, packet);
    }
};

struct Link {
    weft::Time free_at = 0;
    std::array<std::uint32_t, virtual_channels> unreturned{};  // credits

    bool has_credit(std::uint32_t channel, const Network& network) const {
        return unreturned[channel] < network.buffer;
    }

    // Books the wire for one packet, and returns when its last byte will have left.
    weft::Time book(weft::Time now, weft::Time packet_time) {
        return free_at = std::max(now, free_at) + packet_time;
    }
};

}  // namespace dragonfly
