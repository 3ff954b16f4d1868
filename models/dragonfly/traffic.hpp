// The invented traffic of the dragonfly model: its options and its packets. Any thread may read a Traffic.
#pragma once

#include <bit>

#include "network.hpp"

namespace dragonfly {

enum class Pattern : std::uint8_t { uniform, worst_case, transpose, nearest_neighbour };

// A message travels as a Packet too, between a process and its terminal.
struct Packet {
    static constexpr std::uint16_t direct = 0xFFFF;

    weft::Time born;  // when its message was made
    std::uint32_t destination;
    std::uint16_t via;         // the group to visit first, or `direct`
    std::uint8_t following;    // packets of its message behind it
    std::uint8_t channel : 2;  // on the link that it last took
    std::uint8_t hops : 6;     // links between routers so far

    static std::uint32_t bytes(const Network& network) { return network.packet_bytes; }

    // Summed over the packets sent and over those received, it shows a loss that a duplicate hides.
    std::uint32_t checksum(std::uint32_t terminal) const {
        const std::uint64_t identity = std::uint64_t{terminal} << 8 | following;
        return static_cast<std::uint32_t>(weft::Random(std::bit_cast<std::uint64_t>(born), identity).bits());
    }
};

struct Traffic : Network {
    Pattern pattern = Pattern::uniform;
    double load = 0.3;
    std::uint32_t messages = 0;
    std::uint32_t packets = 2;
    weft::Time warmup = 0;
    weft::Time interval = 0;

    void declare(weft::Options& options);
    void build(weft::Builder& builder) const;
};

}  // namespace dragonfly
