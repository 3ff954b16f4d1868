// How far a run, or a part of it, has got. Parts merge exactly, in any order.
#pragma once

#include <algorithm>

#include "kernel/model/hash.hpp"
#include "kernel/record/counters.hpp"

namespace weft::kernel {

struct Standing {
    Counters counters;
    Time last_event = 0;  // the latest that has committed
    // A late query cannot join its LP's running digest, so queries have a sum of their own.
    std::uint64_t query_digest = 0;

    void note_query(const Event& event) {
        ++counters.queries;
        query_digest += mix(extend_digest(0, event), event.receiver);
    }

    void merge(const Standing& other) {
        counters.merge(other.counters);
        last_event = std::max(last_event, other.last_event);
        query_digest += other.query_digest;
    }
};

}  // namespace weft::kernel
