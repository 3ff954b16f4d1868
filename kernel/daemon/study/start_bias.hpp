// Finds the results that the start of a run biases, by comparing its early batches with its late ones across
// replications. Any thread may call it.
#pragma once

#include <span>

#include "kernel/daemon/study/replication.hpp"

namespace weft::kernel {

// What the runs are asked for. More seeds than this would add little to the test, and take memory.
inline constexpr unsigned batches_per_run = 10;
inline constexpr std::uint32_t seeds_with_batches = 200;

struct StartBias {
    std::vector<std::string> results;  // the worst first
    std::size_t points = 0;            // at which some result is biased
    Time warmup = 0;                   // that would cover the worst
    bool needs_later_end = false;      // that warm-up leaves too little of some run
};

// Takes each point's finished runs. It finds a bias in under 1% of studies that have none, however many
// points and results they have.
std::optional<StartBias> find_start_bias(std::span<const std::vector<Replication>> points);

}  // namespace weft::kernel
