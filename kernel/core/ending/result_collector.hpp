// The end of a run, for either engine: what some of the LPs came to, merged over threads and then
// over ranks. Merging is exact, so its order does not matter.
#pragma once

#include "kernel/core/counts/run_totals.hpp"
#include "kernel/core/ending/complaints.hpp"
#include "kernel/core/job/job.hpp"
#include "kernel/core/lps/executor.hpp"
#include "kernel/core/lps/lp_table.hpp"
#include "weft/results.hpp"

namespace weft::kernel {

// What a pause at GVT finds: all before GVT has committed, and nothing after it has run unless it was final.
struct PauseState {
    bool events_left = false;
    bool failed = false;
    bool unsavable = false;        // what is final ahead of GVT has a commit hook or a failure
    std::uint64_t over_limit = 0;  // the most memory of any rank that is over its limit

    void merge(const PauseState& other);
};

// Why and when a run ended, given the figures of all ranks and what, if anything, interrupted it.
Outcome outcome_at(const Job& job, const Key& gvt, const RunTotals& totals, const PauseState& pause_state,
                   std::optional<StopReason> interruption);

// Every rank's, on rank 0. Collective.
comm::Task<std::vector<Flow>> gather_flows(comm::Communicator& ranks, const Traffic& mine);

class ResultCollector {
public:
    // `front` is the earliest live event of a queue at rest, or null.
    void note_front(const Event* front, const Key& gvt, PauseState& pause_state);

    // Adds the digests of the LPs in these slots, and if the run is level, calls their finish().
    void finish(const LocalModel& local, LpTable& lps, Executor& executor, Slot first, Slot last,
                const Outcome& outcome);

    // Takes another thread's.
    void absorb(ResultCollector& other);

    // Merges all ranks' results, traffic and statistics into `outcome`, and writes the last rows.
    comm::Task<> conclude(const Job& job, const Traffic& traffic, const StatisticsStore& statistics,
                          Outcome& outcome);

private:
    Bytes encode() const;
    void merge(ByteView encoded);
    void derive(const Job& job, const StatisticsStore& statistics, Outcome& outcome);

    // Of several failures, the one of the lowest LP counts.
    void fail(LpId lp, std::string_view message);

    std::uint64_t digest_ = 0;
    std::uint64_t rows_digest_ = 0;
    Bytes rows_;  // which only rank 0 gets
    std::array<Complaints, 2> complaints_;
    Results results_;
    LpId failed_lp_ = 0;
    std::string failure_;
};

}  // namespace weft::kernel
