// A rank's manager: it moves messages, computes GVT, commits output and ends the run. Like a worker
// it is a step function; any thread that may call the transport can step it.
#pragma once

#include <deque>

#include "kernel/warp/worker.hpp"

namespace weft::kernel {

class Manager {
public:
    Manager(Commons& commons, Chore& chore, std::deque<Worker>& workers);

    // Says whether it got anything done. It returns at once if another thread is at it.
    bool step();

    bool finished() const { return finished_.load(std::memory_order_acquire); }
    const Outcome& outcome() const { return outcome_; }

private:
    bool deliver_messages();
    comm::Task<> run();
    comm::Task<> advance_gvt();
    comm::Task<> settle();
    comm::Task<> conclude();
    comm::Task<> for_each_shard(std::function<void(Runner&)> work);
    Standing standing();

    Commons& commons_;
    const Job& job_;
    Chore& chore_;
    std::deque<Worker>& workers_;
    const Nanos gvt_period_;
    SpinLock stepping_;
    Workspace workspace_;
    Outbox outbox_;
    Recorder recorder_;
    Key gvt_ = Key::at(0);
    std::uint64_t gvt_rounds_ = 0;
    Nanos now_{};
    Outcome outcome_;
    comm::Task<> protocol_;
    std::atomic<bool> finished_ = false;  // publishes outcome_
};

}  // namespace weft::kernel
