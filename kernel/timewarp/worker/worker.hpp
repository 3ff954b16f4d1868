// A worker, as a step function, so that a thread or a test's scheduler can drive it. One thread at a
// time may step it.
#pragma once

#include "kernel/timewarp/worker/shard_runner.hpp"

namespace weft::kernel {

// Work that the manager gives out while the LTSF is held. Each worker does it for its home shards.
struct ShardTask {
    std::function<void(ShardRunner&)> work;
    std::atomic<std::uint64_t> issued = 0;  // publishes `work`
    std::atomic<std::uint64_t> done = 0;    // by each worker; publishes what it did
};

class Worker {
public:
    Worker(RankState& rank_state, ShardTask& task, unsigned index)
        : rank_(rank_state), task_(task), index_(index), runner_(rank_state, index) {}

    // Says whether it got anything done.
    bool step();

    // While the worker is not being stepped, or has no chore and the LTSF is held.
    ShardRunner& runner() { return runner_; }

    // As of its last claim. Any thread may ask.
    std::uint64_t committed_events() const { return committed_.load(std::memory_order_relaxed); }

private:
    bool tidy(ShardId shard, Nanos now);
    bool run(const Claim& claim, Nanos began);
    void release(Nanos since, const ChainReport& report);
    bool do_task();
    std::uint64_t idle_since() const { return rank_.idleness[index_].since.load(std::memory_order_relaxed); }
    bool rest(Nanos now);

    RankState& rank_;
    ShardTask& task_;
    const unsigned index_;
    ShardRunner runner_;
    std::uint64_t tasks_done_ = 0;
    Ltsf::Preference preference_ = Ltsf::Preference::home;
    std::vector<ClaimedShard> block_;
    Ltsf::Refusal refusal_ = Ltsf::Refusal::no_work;
    Nanos last_step_{};
    Nanos held_back_{};
    std::atomic<std::uint64_t> committed_ = 0;  // publishes only itself
};

}  // namespace weft::kernel
