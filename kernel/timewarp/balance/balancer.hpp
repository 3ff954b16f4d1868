// Decides whether moving LPs between ranks would pay, and has the strategy say which (Mikida and Kale,
// 2018, section 5). Only the manager calls it; the tasks are collective.
//
// It moves once the time that the imbalance has cost exceeds what a move costs, provided that enough
// of the run is left to win that back. So it never loses much to either waiting or moving. Each plan that
// brings nothing doubles the price of the next.
#pragma once

#include "kernel/timewarp/balance/strategy.hpp"
#include "kernel/timewarp/worker/worker_pool.hpp"

namespace weft::kernel {

class Balancer {
public:
    Balancer(RankState& rank_state, WorkerPool& pool)
        : job_(rank_state.job), loads_(rank_state.loads), pool_(pool) {}

    // At the start, and after each move.
    void restart(Nanos now);

    // Whether this rank asks for a review.
    bool is_due(Nanos now) const;

    // Compares the ranks' loads, while the workers run. Says whether to stop them and plan.
    comm::Task<bool> review(const Key& gvt, Nanos now);

    // All ranks' moves, in order of LP; none if they would not help enough.
    comm::Task<std::vector<Move>> plan();

    // The busiest rank's load over the mean, since LPs last moved.
    comm::Task<double> imbalance();

private:
    comm::Task<RankLoad> measure();

    const Job& job_;
    LoadMeter& loads_;
    WorkerPool& pool_;
    Activity at_restart_;
    Activity reviewed_;               // as of the last review
    std::array<double, 2> recent_{};  // seconds and events, fading with each review
    Nanos last_review_{};
    std::optional<Nanos> planning_began_;
    Time last_gvt_ = 0;
    double lost_ = 0;                   // seconds, to the imbalance
    double move_cost_ = 0;              // seconds; zero until one has been timed
    double reluctance_ = 1;             // grows while plans bring nothing
    double imbalance_at_plan_ = never;  // forgotten once the ranks have been even
    std::uint64_t plans_ = 0;
};

}  // namespace weft::kernel
