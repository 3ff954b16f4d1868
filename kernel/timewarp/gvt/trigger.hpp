// Says when this rank is ready for a GVT round; the round completes once every rank is. A rank whose
// workers are all idle is always ready, for nothing else can move it. Between two rounds that hold the
// workers, they get their turn. Only the manager calls it.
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
    void round_has_ended(Nanos now);

    // It is `urgent` when memory is short.
    bool is_due(Nanos now, bool urgent);

private:
    bool is_asked_for(Nanos now);

    const RankState& rank_;
    const WorkerPool& pool_;
    const Settings& settings_;
    Nanos period_;
    const bool blocks_;  // a round holds the workers
    Nanos began_{};
    Activity before_;  // as of the last round, if the trigger needs it
};

}  // namespace weft::kernel
