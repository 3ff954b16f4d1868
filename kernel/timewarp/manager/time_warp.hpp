// One rank of Time Warp. It starts no thread: step its engine's workers and manager, from any threads
// and in any order, until the manager has finished, and then ask whether there is a next engine.
#pragma once

#include "kernel/timewarp/manager/manager.hpp"

namespace weft::kernel {

// The machinery for one placement of the LPs.
struct Engine {
    Engine(const Job& job, Archive& archive, Balancer& balancer, WorkerTuner& tuner)
        : rank_state(job), pool(rank_state), manager(rank_state, pool, archive, balancer, tuner) {}

    RankState rank_state;
    WorkerPool pool;
    Manager manager;
};

class TimeWarp {
public:
    explicit TimeWarp(Job job);
    TimeWarp(const TimeWarp&) = delete;
    TimeWarp& operator=(const TimeWarp&) = delete;
    ~TimeWarp();

    Engine& engine() { return *engine_; }

    // Replaces an engine that has finished with a handover. False if it has finished the run.
    bool next_engine();

private:
    void make_engine();
    void dispose_of_engine();

    Job job_;
    const std::vector<int> worker_nodes_;  // of all workers that there may be
    Archive archive_;
    Balancer balancer_;
    WorkerTuner tuner_;
    std::unique_ptr<Handover> handover_;
    std::optional<Engine> engine_;
};

}  // namespace weft::kernel
