// What each thread of a rank does in one turn of its loop, and how it waits when there is nothing to do.
// Real threads follow it, and so do simulated cores. Any thread may call it, each for its own part.
#pragma once

#include "kernel/timewarp/manager/time_warp.hpp"

namespace weft::kernel {

class Duties {
public:
    Duties(TimeWarp& engine, Threading threading, bool manager_has_own_cpu);

    bool has_manager_thread() const { return threading_ != Threading::single; }

    // Says whether it got anything done.
    bool worker_turn(unsigned index);

    // The manager's thread polls, or else takes naps, which grow after a lull of so many idle steps.
    bool manager_polls() const { return manager_polls_; }
    Nanos manager_nap(std::uint64_t lull) const;

private:
    TimeWarp& engine_;
    const Job& job_;
    const Threading threading_;
    const bool alone_;
    const bool urgent_;  // the workers depend on the manager's steps
    const bool workers_call_mpi_;
    const bool shares_steps_;
    const bool manager_polls_;
};

}  // namespace weft::kernel
