// Finds how many workers and shards suit the model on a lone rank. Where there is little parallelism
// to win, one worker with one shard, which never rolls back, beats several that wait for each other;
// where the load is uneven, more shards let idle workers help.
//
// While the workers are well used it does nothing. Otherwise it tries each shape for a moment, keeps
// the fastest, and tries again ever more rarely. It outlives the engines that it replaces. Only the
// manager calls it.
#pragma once

#include <vector>

#include "kernel/timewarp/schedule/window.hpp"

namespace weft::kernel {

struct Shape {
    unsigned workers;
    unsigned shards_per_worker;

    friend bool operator==(const Shape&, const Shape&) = default;
};

class WorkerTuner {
public:
    explicit WorkerTuner(const Job& job);

    const Shape& shape() const { return shapes_[current_]; }

    void engine_starts(Nanos now);
    bool is_due(Nanos now) const { return shapes_.size() > 1 && now - period_began_ >= period(); }

    // Given the present engine's totals. Says whether the shape has changed.
    bool review(const ChainTotals& totals, Nanos now);

private:
    Nanos period() const;
    bool turn_to(std::size_t shape, Nanos now);

    const numa::Memory& memory_;
    std::vector<Shape> shapes_;  // the usual one first
    std::vector<double> rates_;  // by shape, in the trial under way; empty between trials
    std::size_t current_ = 0;
    std::size_t incumbent_ = 0;
    ChainTotals reviewed_;
    Nanos period_began_{};
    std::optional<Nanos> change_began_;
    std::optional<Nanos> change_cost_;
    Nanos next_trial_{};
    unsigned poor_periods_ = 0;
    unsigned rest_;  // periods between trials
};

}  // namespace weft::kernel
