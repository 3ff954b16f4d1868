// How far a run, or a part of it, has got. Parts merge exactly, in any order.
#pragma once

#include <algorithm>
#include <compare>

#include "kernel/base/hash.hpp"
#include "kernel/core/counts/counters.hpp"

namespace weft::kernel {

// A delay above zero that left the time as it was.
struct VanishedDelay {
    Time time = never;
    std::uint64_t lp = 0;
    Time delay = 0;

    friend auto operator<=>(const VanishedDelay&, const VanishedDelay&) = default;
};

struct RunTotals {
    Counters counters;
    Time last_event = 0;  // the latest that has committed
    // A late query cannot join its LP's running digest, so queries have a sum of their own.
    std::uint64_t query_digest = 0;
    // The sum of a hash of each event's key and lines. The keys fix the order, so nothing need be sorted.
    std::uint64_t output_digest = 0;
    Key frontier = Key::at(0);  // all that has committed ahead of GVT is before this
    VanishedDelay first_vanished{};

    void note_query(const Event& event) {
        ++counters.queries;
        query_digest += mix(extend_digest(0, event), event.receiver);
    }

    // In a remark's key, the stamp is the hash of the lines and the tie is a delay that vanished; or zero.
    void note_remark(const Envelope& remark) {
        output_digest += remark.key.stamp;
        if (remark.key.tie == 0) return;
        ++counters.vanished_delays;
        first_vanished =
            std::min(first_vanished, {remark.key.time, remark.receiver, std::bit_cast<Time>(remark.key.tie)});
    }

    void merge(const RunTotals& other) {
        counters.merge(other.counters);
        last_event = std::max(last_event, other.last_event);
        query_digest += other.query_digest;
        output_digest += other.output_digest;
        frontier = std::max(frontier, other.frontier);
        first_vanished = std::min(first_vanished, other.first_vanished);
    }
};

}  // namespace weft::kernel
