// A rank's manager: it moves messages, computes GVT, acts on requests and ends the run. Like a worker
// it is a step function; any thread that may call the transport can step it.
#pragma once

#include "kernel/core/job/memory_guard.hpp"
#include "kernel/timewarp/balance/balancer.hpp"
#include "kernel/timewarp/balance/migration.hpp"
#include "kernel/timewarp/balance/worker_tuner.hpp"
#include "kernel/timewarp/gvt/trigger.hpp"
#include "kernel/timewarp/manager/archive.hpp"
#include "kernel/timewarp/manager/inbox.hpp"

namespace weft::kernel {

class Manager {
public:
    Manager(RankState& rank_state, WorkerPool& pool, Archive& archive, Balancer& balancer,
            WorkerTuner& tuner);

    // Says whether it got anything done. It returns at once if another thread is at it.
    bool step();

    // Once finished, there is either a handover to a new engine, or the outcome of the run.
    bool finished() const { return finished_.load(std::memory_order_acquire); }
    std::unique_ptr<Handover>& handover() { return handover_; }
    const Outcome& outcome() const { return outcome_; }

private:
    comm::Task<> run();
    comm::Task<> begin();
    comm::Task<> await_trigger();
    comm::Task<> advance_gvt();
    comm::Task<bool> handle_requests();
    comm::Task<> hold_workers();
    comm::Task<> pause_at_gvt(bool saves);
    comm::Task<bool> catch_up(Nanos patience);
    comm::Task<> plain_round();
    comm::Task<> settle();
    comm::Task<> checkpoint();
    comm::Task<> rebalance();
    comm::Task<> hand_over(std::vector<Move> moves);
    comm::Task<> conclude();

    void move_window() { rank_.ltsf->advance(gvt_, common_window_); }
    Progress own_progress();
    comm::Task<Contents> live_contents();
    bool is_over() const { return job_.ends_at(gvt_) || requests_.stop || pause_state_.over_limit != 0; }

    RankState& rank_;
    const Job& job_;
    WorkerPool& pool_;
    Archive& archive_;
    Balancer& balancer_;
    WorkerTuner& tuner_;
    Counters& counters_;
    SpinLock stepping_;
    Inbox inbox_;
    Trigger trigger_;
    MemoryGuard guard_;
    Nanos now_{};
    Nanos next_shed_{};
    Key gvt_ = Key::at(0);
    Time common_window_ = 0;
    Requests requests_;       // of all ranks, as of gvt_
    PauseState pause_state_;  // as of the last settle()
    Outcome outcome_;
    std::unique_ptr<Handover> handover_;
    comm::Task<> protocol_;
    std::atomic<bool> finished_ = false;  // publishes outcome_ and handover_
};

}  // namespace weft::kernel
