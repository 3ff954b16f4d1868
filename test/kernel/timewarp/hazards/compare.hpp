// Holds a model to its sequential result on a spread of layouts.
#pragma once

#include "support/actors.hpp"
#include "support/catch.hpp"
#include "support/harness.hpp"

namespace weft::test {

struct Trial {
    Layout layout;
    const char* partition = "block";
    std::optional<Time> window{};  // unset: adaptive
};

inline Layout seeded(int ranks, unsigned threads, std::uint64_t schedule = 1) {
    return {.ranks = ranks, .threads = threads, .schedule = schedule};
}

inline Layout threaded(int ranks, unsigned threads) {
    return {.ranks = ranks, .threads = threads, .driver = Layout::Driver::threads};
}

// The trials without a window roll back the most, and the seeded ones do so on every machine.
inline std::vector<Trial> usual_trials(LpId lps) {
    Layout scattered = seeded(3, 2);
    scattered.parts_per_rank = 2;
    Random random(lps, 0);
    for (LpId lp = 0; lp < lps; ++lp) scattered.parts.push_back(random.below(6));
    return {{seeded(1, 3)},   {seeded(2, 1), "round-robin", never}, {scattered}, {seeded(5, 1), "block", 2},
            {threaded(1, 2)}, {threaded(2, 2), "round-robin"}};
}

inline kernel::Settings until(Time end) {
    kernel::Settings settings;
    settings.end = end;
    return settings;
}

inline Run run_trial(const Build& build, const Trial& trial, kernel::Settings settings) {
    settings.partition = trial.partition;
    settings.window = trial.window;
    return run_in_parallel(build, trial.layout, settings);
}

struct Comparison {
    Run oracle;
    kernel::Counters seeded;  // summed over the seeded trials
    std::uint64_t most_memory = 0;
    std::uint64_t most_pending = 0;

    std::uint64_t committed() const { return oracle.outcome.counters.committed_events; }
    std::uint64_t result(const std::string& name) const {
        return std::get<std::uint64_t>(oracle.outcome.results.at(name));
    }
};

// `after` is called after each run, the sequential one first.
inline Comparison compare(
    const Build& build, const std::vector<Trial>& trials, const kernel::Settings& settings = {},
    const std::function<void()>& after = [] {}) {
    Comparison all{run_sequentially(build, settings), {}};
    after();
    for (const Trial& trial : trials) {
        const Layout& layout = trial.layout;
        const bool is_seeded = layout.driver == Layout::Driver::seeded;
        CAPTURE(layout.ranks, layout.threads, layout.schedule, is_seeded, trial.partition);
        const Run run = run_trial(build, trial, settings);
        REQUIRE(run.result() == all.oracle.result());
        after();
        if (is_seeded) all.seeded.merge(run.outcome.counters);
        all.most_memory = std::max(all.most_memory, run.most_memory);
        all.most_pending = std::max(all.most_pending, run.most_pending);
    }
    return all;
}

inline Comparison compare(const Script& script, const kernel::Settings& settings = {}) {
    return compare(script, usual_trials(script.lps), settings);
}

}  // namespace weft::test
