// The dragonfly's options, its packets, and the sending end of a link with its credits.
//
// A link sends a packet only against a credit, so no buffer holds more than --buffer packets.
// Network is read-only and shared by all threads; a Link is part of one LP's state.
#pragma once

#include <array>
#include <bit>

#include <weft/weft.hpp>

#include "topology.hpp"

namespace dragonfly {

enum class Routing : std::uint8_t { minimal, valiant };
enum class Pattern : std::uint8_t { uniform, worst_case, transpose, nearest_neighbour };

// A packet moves up one virtual channel after each global link, which rules out a cycle of full
// buffers (Kim, Dally, Scott and Abts, 2008). A Valiant route has two global links.
inline constexpr std::uint32_t virtual_channels = 3;

// A message travels as a Packet too, between a process and its terminal.
struct Packet {
    static constexpr std::uint16_t direct = 0xFFFF;

    weft::Time born;  // when its message was made
    std::uint32_t destination;
    std::uint16_t via;         // the group to visit first, or `direct`
    std::uint8_t following;    // packets of its message behind it
    std::uint8_t channel : 2;  // on the link that it last took
    std::uint8_t hops : 6;     // links between routers so far

    // Summed over the packets sent and over those received, it shows a loss that a duplicate hides.
    std::uint32_t checksum(std::uint32_t terminal) const {
        const std::uint64_t identity = std::uint64_t{terminal} << 8 | following;
        return static_cast<std::uint32_t>(weft::Random(std::bit_cast<std::uint64_t>(born), identity).bits());
    }
};

struct Credit {
    std::uint32_t channel;
};

struct Network : Topology {
    Routing routing = Routing::minimal;
    Pattern pattern = Pattern::uniform;
    double load = 0.3;
    std::uint32_t messages = 0;
    std::uint32_t packets = 2;
    std::uint32_t packet_bytes = 512;
    std::uint32_t buffer = 16;
    std::array<double, 3> bandwidth{8, 8, 8};  // by LinkKind, as is the latency
    std::array<weft::Time, 3> latency{20, 40, 300};
    weft::Time host_delay = 20;
    weft::Time warmup = 0;
    weft::Time interval = 0;

    void declare(weft::Options& options);
    void build(weft::Builder& builder) const;

    weft::Time packet_time(LinkKind link) const { return packet_bytes / bandwidth[static_cast<int>(link)]; }
    weft::Time wire_time(LinkKind link) const { return latency[static_cast<int>(link)]; }

    // Sends `packet` to the port by which it will leave `router`.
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
