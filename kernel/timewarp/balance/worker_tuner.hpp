// Finds how many workers and shards suit the model on a lone rank. Where there is little parallelism
// to win, one worker with one shard, which never rolls back, beats several that wait for each other;
// where the load is uneven, more shards let idle workers help.
//
// It tries other layouts for a moment and keeps the fastest: soon if the workers are poorly used, and
// otherwise once that costs next to nothing. It closes in on the number of workers by bisection. Each trial
// that changes nothing makes the next one rarer. Only the manager calls it.
#pragma once

#include <set>
#include <vector>

#include "kernel/timewarp/worker/worker.hpp"

namespace weft::kernel {

class WorkerTuner {
public:
    explicit WorkerTuner(const Job& job);

    const WorkerLayout& layout() const { return layout_; }

    // At the start, and after each change.
    void restart(const Activity& activity, Nanos now);
    bool is_due(Nanos now) const { return adapts_ && now - period_began_ >= period(); }

    // Says whether the layout has changed.
    bool review(const Activity& activity, Nanos now);

private:
    struct Trial {
        std::vector<WorkerLayout> untried;
        bool bisects;
        WorkerLayout incumbent;
        WorkerLayout best;
        double best_rate;        // in events per second, as is the next
        double most_per_worker;  // that any layout could reach
        std::set<unsigned> tried_counts;
        Nanos began;
        double kept_before;

        double fewest_workers() const { return best_rate / most_per_worker; }  // that could win
        std::optional<WorkerLayout> next();
    };

    Nanos period() const;
    std::optional<Trial> plan_trial(const Activity& recent, double wall, Nanos now);
    bool conclude(const Activity& activity, Nanos now);
    bool turn_to(const WorkerLayout& layout, Nanos now);

    const numa::Memory& memory_;
    const bool adapts_;
    const WorkerLayout usual_;
    const unsigned most_running_;  // workers that have a CPU
    WorkerLayout layout_;
    double rate_ = 0;  // of the layout in use, over the last few periods
    std::optional<Trial> trial_;
    Activity reviewed_;
    Nanos first_copies_{};
    Nanos period_began_{};
    std::optional<Nanos> change_began_;
    std::optional<Nanos> change_cost_;
    std::optional<Nanos> last_trial_;  // when it ended; or when the run began
    Nanos trial_cost_{};
    unsigned poor_periods_ = 0;
    int rest_;  // between trials, in multiples of their cost
};

}  // namespace weft::kernel
