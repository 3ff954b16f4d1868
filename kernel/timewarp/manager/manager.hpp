// A rank's manager: it moves messages, computes GVT, acts on requests and ends the run. Like a worker
// it is a step function; any thread that may call the transport can step it.
//
// manager.cpp has the rounds and the pause at GVT, and at_pause.cpp what is done in one.
#pragma once

#include "kernel/core/job/memory_guard.hpp"
#include "kernel/timewarp/balance/balancer.hpp"
#include "kernel/timewarp/balance/migration.hpp"
#include "kernel/timewarp/balance/worker_tuner.hpp"
#include "kernel/timewarp/gvt/trigger.hpp"
#include "kernel/timewarp/manager/inbox.hpp"

namespace weft::kernel {

class Manager {
public:
    Manager(RankState& rank_state, WorkerPool& pool, WorkerTuner& tuner);

    // Says whether it got anything done. It returns at once if another thread is at it.
    bool step();

    bool finished() const { return finished_.load(std::memory_order_acquire); }
    const Outcome& outcome() const { return outcome_; }

private:
    comm::Task<> run();
    comm::Task<> await_trigger();
    comm::Task<> round();
    comm::Task<bool> wants_pause();
    comm::Task<> handle_requests();
    comm::Task<> pause_at_gvt();
    comm::Task<> catch_up();
    comm::Task<> round_after_mail();
    comm::Task<> roll_back_to_gvt();
    Progress own_progress();
    RunTotals own_totals();
    bool is_over() const { return job_.ends_at(gvt_) || requests_.stop || pause_state_.over_limit != 0; }

    comm::Task<> begin();
    Restorer restorer();
    comm::Task<Contents> live_contents();
    comm::Task<> checkpoint();
    comm::Task<> move_lps();
    comm::Task<> change_layout();
    comm::Task<> conclude();
    comm::Task<RunDetails> gather_details();
    StatisticsStore merged_statistics();
    Traffic merged(Traffic ShardRunner::* part);

    // With the workers held, the manager borrows the first one's.
    ShardRunner& runner() { return pool_.workers().front().runner(); }

    RankState& rank_;
    const Job& job_;
    WorkerPool& pool_;
    WorkerTuner& tuner_;
    Balancer balancer_;
    Gate stepping_;
    Inbox inbox_;
    Trigger trigger_;
    MemoryGuard guard_;
    Nanos now_{};
    Nanos next_shed_{};
    std::optional<Nanos> impatient_at_;  // set while a pause is under way
    Key gvt_ = Key::at(0);
    Requests requests_;       // of all ranks, that have not been met
    bool moves_lps_ = false;  // at the next pause
    bool changes_layout_ = false;
    RunTotals besides_;       // the workers': from before a resume, and the manager's own
    RunTotals totals_;        // of all ranks, as of the last pause
    PauseState pause_state_;  // likewise
    Outcome outcome_;
    comm::Task<> protocol_;
    alignas(cache_line) Atomic<bool> finished_ = false;  // publishes outcome_
};

}  // namespace weft::kernel
