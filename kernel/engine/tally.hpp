// The end of a run, for either engine: what some of the LPs came to, merged over threads and then
// over ranks. Merging is exact, so its order does not matter.
#pragma once

#include "kernel/engine/job.hpp"
#include "kernel/engine/lp_table.hpp"
#include "weft/results.hpp"

namespace weft::kernel {

// How far a run, or a part of it, has got.
struct Standing {
    Counters counters;
    Time last_event = 0;  // the latest that has committed
    bool events_left = false;
    bool failed = false;

    void merge(const Standing& other);
};

// Why and when a run ended, given the standing of all ranks.
Outcome outcome_at(const Job& job, const Key& gvt, const Standing& standing);

class Tally {
public:
    // Calls finish() on the LPs of these slots, and adds their digests.
    void finish(const Job& job, const LpTable& lps, Slot first, Slot last, Time now);

    // `front` is the earliest live event of a queue, or null, when all before `gvt` have committed.
    void note_front(const Event* front, const Key& gvt, Standing& standing);

    Traffic& traffic() { return traffic_; }

    // Without the traffic, which rank 0 alone needs.
    Bytes encode() const;
    void merge(ByteView encoded);

    // Merges all ranks' tallies into `outcome`.
    comm::Task<> conclude(const Job& job, Outcome& outcome) const;

private:
    // Of several failures, the one of the lowest LP counts.
    void fail(LpId lp, std::string_view message);

    std::uint64_t digest_ = 0;
    Results results_;
    Traffic traffic_;
    LpId failed_lp_ = 0;
    std::string failure_;
};

}  // namespace weft::kernel
