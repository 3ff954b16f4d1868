// What a rank has counted in the whole run. It outlives the engines that migration replaces. Only the
// manager calls it, while the workers are idle.
#pragma once

#include "kernel/timewarp/worker/worker_pool.hpp"

namespace weft::kernel {

class Archive {
public:
    // What came before the present engine, with the manager's own counts.
    WorkerStats& past() { return past_; }

    // This rank's events since the start or the resume, in engines before the present one.
    Progress earlier_progress() const;

    RunTotals totals(RankState& rank_state, WorkerPool& pool) const;
    Traffic profile(WorkerPool& pool) const;

    // Takes over the counts of an engine that has finished.
    void absorb(RankState& rank_state, WorkerPool& pool);

    // Every rank's, on rank 0. Collective.
    comm::Task<RunDetails> gather_details(comm::Communicator& ranks) const;

private:
    WorkerStats past_;
    std::vector<RunDetails::WorkerLoad> workers_;
    Traffic between_ranks_;
};

}  // namespace weft::kernel
