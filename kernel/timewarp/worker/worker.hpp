// A worker, as a step function, so that a thread or a test's scheduler can drive it. One thread at a
// time may step it.
#pragma once

#include "kernel/timewarp/worker/shard_runner.hpp"

namespace weft::kernel {

// What workers have done since the start or the resume, as of their last claims.
struct Activity {
    std::uint64_t processed = 0;
    std::uint64_t rolled_back = 0;
    std::uint64_t committed = 0;
    std::uint64_t claims = 0;
    Nanos busy{};
    Nanos first_copies{};  // of that, on the first copy of each large state

    // With a `sign` of -1, what has been done since `other`.
    Activity plus(const Activity& other, int sign = 1) const {
        return {processed + sign * other.processed, rolled_back + sign * other.rolled_back,
                committed + sign * other.committed, claims + sign * other.claims,
                busy + sign * other.busy,           first_copies + sign * other.first_copies};
    }

    // The events that were not rolled back, and their share of the time if one that was costs as much as so
    // many.
    double kept() const { return static_cast<double>(processed - std::min(rolled_back, processed)); }
    double useful_seconds(double rollback_cost = 1) const {
        return seconds(busy) * kept() /
               std::max(kept() + rollback_cost * static_cast<double>(rolled_back), 1.0);
    }
};

// What the manager has held workers do to each of their home shards.
using ShardTask = std::function<void(ShardRunner&)>;

class Worker {
public:
    // It begins held.
    Worker(RankState& rank_state, unsigned index)
        : rank_(rank_state), index_(index), runner_(rank_state, index) {
        gate_.try_lock();
    }

    // Says whether it got anything done.
    bool step();

    // While the worker is held and has no task, or is not being stepped.
    ShardRunner& runner() { return runner_; }

    // Any thread may ask.
    Activity activity() const { return shown_.get(); }

private:
    friend class WorkerPool;

    static constexpr std::uint64_t not_idle = ~std::uint64_t{0};

    bool tidy(ShardId shard);
    bool run(const Claim& claim);
    void release(Nanos now, const ChainReport& report);
    bool do_task(const ShardTask& task);
    bool rest();

    RankState& rank_;
    const unsigned index_;
    ShardRunner runner_;
    Preference preference_ = Preference::home;
    std::vector<ClaimedShard> block_;
    Activity activity_;
    Nanos last_step_{};
    Nanos held_back_{};
    bool just_ran_ = false;  // in the last step

    // The worker has the gate during a step, and the manager for as long as it holds the worker.
    alignas(cache_line) Gate gate_;
    Atomic<bool> wanted_ = true;               // by the manager, which else might never get it; a hint
    Atomic<const ShardTask*> task_ = nullptr;  // publishes the task, and once null again, what it did

    alignas(cache_line) Published<Activity> shown_{{}};
    alignas(cache_line) Atomic<std::uint64_t> idle_since_ = not_idle;  // the LTSF's count of changes; a hint
};

}  // namespace weft::kernel
