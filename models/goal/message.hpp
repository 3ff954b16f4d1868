// What passes between hosts, and the network that may carry it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <tuple>

#include <weft/weft.hpp>

namespace goal {

using weft::Time;

// When a piece of work came into being. Work that waits for one CPU or NIC goes in this order.
struct Birth {
    Time instant = 0;
    Time cause = 0;          // orders what gave rise to it
    std::uint32_t step = 0;  // a logical clock within the instant, so that a cause is before its effect
    std::uint32_t host = 0;

    // Older work goes first, and then that of the present instant, generation by generation.
    Time as_cause(Time now) const { return instant < now ? instant : std::max(cause, now) + 1; }

    friend bool operator<(const Birth& a, const Birth& b) {
        if (a.instant != b.instant) return a.instant < b.instant;
        return std::tie(a.cause, a.step, a.host) < std::tie(b.cause, b.step, b.host);
    }
};

struct Message {
    Birth birth;   // at its sender
    Time started;  // its send
    Time arrival;
    std::uint64_t size : 48;
    std::uint64_t cpu : 8;  // the send's, which it also takes at the receiver
    std::uint64_t nic : 8;
    std::uint32_t tag;
    std::uint32_t operation;
};

// A network of LPs, in place of LogGOPS's constant latency. Any thread may call it.
class Fabric {
public:
    virtual ~Fabric() = default;

    virtual weft::LpId lp_of(std::uint32_t host) const = 0;

    // From the sender's handler, for a message that leaves the host now or later. Once all of it has come,
    // the receiver gets the Message as an event.
    virtual void carry(const Message& message, std::uint32_t to, Time leaves, weft::Context& ctx) const = 0;

    // Until the sender of a rendezvous hears of the match. It is at least the lookahead.
    virtual Time notice_delay(std::uint32_t from, std::uint32_t to) const = 0;

    virtual Time lookahead() const = 0;
};

}  // namespace goal
