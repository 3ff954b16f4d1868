// A rank's workers, as its manager sees them. Only the manager calls it.
#pragma once

#include <deque>

#include "kernel/timewarp/worker/worker.hpp"

namespace weft::kernel {

class WorkerPool {
public:
    explicit WorkerPool(RankState& rank_state) {
        for (unsigned index = 0; index < rank_state.job.worker_nodes.size(); ++index)
            workers_.emplace_back(rank_state, task_, index);
    }

    std::deque<Worker>& workers() { return workers_; }

    // Has the workers call `work` on every shard, once its mail is in its queue. The LTSF must be held,
    // with no claims. Afterwards the manager may touch the shards and the runners.
    template <class Work>
    comm::Task<> for_each_shard(Work work) {
        task_.work = std::move(work);
        return finish_task(task_.issued.fetch_add(1, std::memory_order_release) + 1);
    }

private:
    comm::Task<> finish_task(std::uint64_t number) {
        while (task_.done.load(std::memory_order_acquire) != number * workers_.size())
            co_await comm::next_step;
    }

    ShardTask task_;
    std::deque<Worker> workers_;
};

}  // namespace weft::kernel
