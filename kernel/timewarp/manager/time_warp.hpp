// One rank of Time Warp. It starts no thread: step its workers and its manager, from any threads and in any
// order, until the manager has finished.
#pragma once

#include "kernel/timewarp/manager/manager.hpp"

namespace weft::kernel {

struct TimeWarp {
    explicit TimeWarp(const Job& job)
        : tuner(job), state(job, tuner.layout()), pool(state), manager(state, pool, tuner) {}
    TimeWarp(const TimeWarp&) = delete;
    TimeWarp& operator=(const TimeWarp&) = delete;

    // Arenas go back to the system whole, so only destructors and the system's allocator need the work.
    ~TimeWarp() {
        if (!std::ranges::all_of(state.job.model.lp_types, &detail::LpType::trivial) ||
            state.job.memory.allocator() == numa::Allocator::system)
            pool.workers().front().runner().destroy_lps();
    }

    WorkerTuner tuner;
    RankState state;
    WorkerPool pool;
    Manager manager;
};

}  // namespace weft::kernel
