// Which run of a study comes next, and what those so far came to. Whether a point has enough runs depends
// only on its runs in order of seed, never on the order in which they end; any beyond that are dropped. One
// thread at a time may call it.
#pragma once

#include <deque>
#include <memory>
#include <set>

#include "kernel/daemon/study/estimate.hpp"
#include "kernel/daemon/study/plan.hpp"

namespace weft::kernel {

class StudySchedule {
public:
    struct Counts {
        std::uint64_t finished = 0;
        std::uint64_t failed = 0;
        std::uint32_t complete_points = 0;
    };

    explicit StudySchedule(const StudyPlan& plan);

    // Every point gets its first seed before any gets its second. Empty while all that may be needed is out.
    std::optional<RunId> next();
    void give_back(RunId id) { given_back_.push_back(id); }

    // Also for a run that next() never gave, from the journal. One that is not needed is ignored.
    void record(Replication run);

    const Counts& counts() const { return counts_; }
    bool is_complete() const { return counts_.complete_points == points_.size(); }

    // A result with a precision that none of the first runs has, with the nearest name. The study should end.
    const std::string& unknown_result() const { return unknown_result_; }

    // The complete points that ended short of a precision, by result.
    const std::map<std::string, std::set<std::uint32_t>>& imprecise() const { return imprecise_; }

    // Moves a point's runs out, in order of seed.
    std::vector<Replication> take(std::uint32_t point);

private:
    struct PointRuns {
        std::vector<std::unique_ptr<Replication>> runs;
        std::uint32_t issued = 0;
        std::uint32_t counted = 0;     // the runs before the first that is missing
        std::uint32_t failed = 0;      // of those
        std::vector<Moments> moments;  // of those, for each precision
        bool complete = false;
    };

    void look_for_results(const Replication& run);
    void count_next(PointRuns& point) const;
    bool has_enough(const PointRuns& point) const;
    void complete(std::uint32_t number);

    const StudyPlan& plan_;
    std::vector<PointRuns> points_;
    std::deque<std::uint32_t> turns_;  // the points that have seeds left
    std::deque<RunId> given_back_;
    Counts counts_;
    std::map<std::string, std::set<std::uint32_t>> imprecise_;

    const std::uint32_t first_runs_ = std::max(plan_.points, plan_.least);
    std::uint32_t first_runs_seen_ = 0;
    bool one_of_first_finished_ = false;
    std::set<std::string> first_results_;
    std::string unknown_result_;
};

}  // namespace weft::kernel
