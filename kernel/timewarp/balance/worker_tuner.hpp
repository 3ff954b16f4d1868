// Finds how many workers and shards suit the model on a lone rank. Where there is little parallelism
// to win, one worker with one shard, which never rolls back, beats several that wait for each other;
// where the load is uneven, more shards let idle workers help.
//
// While the workers are well used it does nothing. Otherwise it tries each layout for a moment, keeps
// the fastest, and tries again ever more rarely. Only the manager calls it.
#pragma once

#include <vector>

#include "kernel/timewarp/worker/worker.hpp"

namespace weft::kernel {

class WorkerTuner {
public:
    explicit WorkerTuner(const Job& job);

    const WorkerLayout& layout() const { return layouts_[current_]; }

    // At the start, and after each change.
    void restart(const Activity& activity, Nanos now);
    bool is_due(Nanos now) const { return layouts_.size() > 1 && now - period_began_ >= period(); }

    // Says whether the layout has changed.
    bool review(const Activity& activity, Nanos now);

private:
    Nanos period() const;
    bool turn_to(std::size_t layout, Nanos now);

    const numa::Memory& memory_;
    std::vector<WorkerLayout> layouts_;  // the usual one first
    std::vector<double> rates_;          // by layout, in the trial under way; empty between trials
    std::size_t current_ = 0;
    std::size_t incumbent_ = 0;
    Activity reviewed_;
    Nanos period_began_{};
    std::optional<Nanos> change_began_;
    std::optional<Nanos> change_cost_;
    Nanos next_trial_{};
    unsigned poor_periods_ = 0;
    unsigned rest_;  // periods between trials
};

}  // namespace weft::kernel
