// Says when this rank is ready for a GVT round; the round completes once every rank is. A rank whose
// workers are all idle is always ready, for nothing else can move it. Only the manager calls it.
//
// The time, count and leash triggers are Mikida and Kale's (2018, section 4.1); the poll threshold is
// the Moving Time Window's (Sokol, Weissman and Mutchler, 1991, section 2.1).
#pragma once

#include "kernel/timewarp/worker/worker_pool.hpp"

namespace weft::kernel {

class Trigger {
public:
    Trigger(const RankState& rank_state, const WorkerPool& pool);

    void round_begins(Nanos now);
    bool is_due(Nanos now);

private:
    const RankState& rank_;
    const WorkerPool& pool_;
    const Settings& settings_;
    Nanos period_;
    Nanos began_{};
    std::uint64_t processed_before_ = 0;
};

}  // namespace weft::kernel
