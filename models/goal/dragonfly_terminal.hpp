// The LP between a host and its router, which turns messages into packets and back, and what links carry.
//
// A packet names its message and no more, so that it fits in an event. The rest goes straight to the far
// terminal as the first packet sets out, and is always there before it.
#pragma once

#include <map>

#include "../dragonfly/network.hpp"
#include "fifo.hpp"
#include "message.hpp"

namespace goal {

inline constexpr weft::Table<std::string_view, std::uint32_t, std::uint32_t, std::uint64_t, std::uint64_t,
                             double>
    link_table("links", "kind", "from", "to", "packets", "bytes", "utilisation");
inline constexpr weft::Table<std::uint32_t, std::uint32_t, std::uint32_t, std::uint32_t> placement_table(
    "placement", "host", "terminal", "router", "group");

struct Packet {
    static constexpr std::uint16_t direct = (1U << 14) - 1;
    static constexpr std::uint32_t largest = 1U << 24;

    std::uint64_t source : 25;  // a terminal, as is the destination
    std::uint64_t destination : 25;
    std::uint64_t via : 14;
    std::uint32_t message;  // counted at the source
    std::uint32_t size : 25;
    std::uint32_t channel : 2;
    std::uint32_t hops : 5;

    std::uint32_t bytes(const dragonfly::Network& /*network*/) const { return size; }
};

// Of the link that leaves a port or a terminal.
struct LinkLoad {
    std::uint64_t packets = 0;
    std::uint64_t bytes = 0;

    void count(const Packet& packet, dragonfly::LinkKind /*kind*/, weft::Context& /*ctx*/) {
        ++packets;
        bytes += packet.size;
    }

    void report(const dragonfly::Link& link, std::size_t blocked, weft::Results& results,
                const weft::View& view) const;
};

class Terminal {
public:
    struct Outgoing {
        Message message;
        std::uint64_t destination;
    };
    struct Heading {
        Message message;
        std::uint64_t key;
    };
    using Events = weft::Events<Packet, dragonfly::Credit, Outgoing, Heading>;

    explicit Terminal(std::uint32_t host = 0) : host_(host) {}

    void handle(const Outgoing& outgoing, weft::Context& ctx);
    void handle(const dragonfly::Credit& credit, weft::Context& ctx);
    void handle(const Heading& heading, weft::Context& ctx);
    void handle(const Packet& packet, weft::Context& ctx);
    void finish(weft::Results& results, const weft::View& view) const;

    void serialize(auto& archive) {
        archive(host_, messages_, offset_, received_, hops_, link_, load_, outgoing_, incoming_);
    }

private:
    struct Incoming {
        Message message;
        std::uint64_t missing;  // packets
    };

    // Orders messages by their source, and then as it sent them.
    static std::uint64_t key(std::uint64_t source, std::uint32_t message) { return source << 32 | message; }

    void inject(weft::Context& ctx);

    std::uint32_t host_;          // or `any`, for none
    std::uint32_t messages_ = 0;  // that have left in full
    std::uint64_t offset_ = 0;    // bytes of the next that have left
    std::uint64_t received_ = 0;  // packets
    std::uint64_t hops_ = 0;      // of those
    dragonfly::Link link_;
    LinkLoad load_;
    Fifo<Outgoing> outgoing_;
    std::map<std::uint64_t, Incoming> incoming_;  // by key
};

}  // namespace goal
