// A worker, as a step function, so that a thread or a test's scheduler can drive it. One thread at a
// time may step it.
#pragma once

#include "kernel/warp/runner.hpp"

namespace weft::kernel {

// Work that the manager gives out while the LTSF is closed. Each worker does it for its home shards.
struct Chore {
    std::function<void(Runner&)> work;
    std::atomic<std::uint64_t> issued = 0;  // publishes `work`
    std::atomic<std::uint64_t> done = 0;    // by each worker; publishes what it did
};

class Worker {
public:
    Worker(Commons& commons, Chore& chore, unsigned index)
        : commons_(commons),
          chore_(chore),
          index_(index),
          runner_(commons, commons.job.worker_nodes[index]) {}

    // Says whether it got anything done.
    bool step();

    // While the worker is not being stepped, or has no chore and the LTSF is closed.
    Runner& runner() { return runner_; }

private:
    bool do_chore();
    bool rest(Nanos now);

    Commons& commons_;
    Chore& chore_;
    const unsigned index_;
    Runner runner_;
    std::uint64_t chores_done_ = 0;
    Ltsf::Preference preference_ = Ltsf::Preference::home;
    std::optional<std::uint64_t> idle_at_;  // the LTSF's count of changes when it last had nothing for us
    Ltsf::Refusal refusal_ = Ltsf::Refusal::no_work;
    Nanos last_step_{};
    Nanos held_back_{};
};

}  // namespace weft::kernel
