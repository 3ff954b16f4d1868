// Models and layouts drawn from a seed. Every LP folds each event into a hash that steers all that it
// does next, so one event out of order changes the result.
#pragma once

#include <memory>

#include "support/harness.hpp"

namespace weft::test {

struct RandomCase {
    Build build;
    Layout layout;
    kernel::Settings settings;
    // By LP: a hash of the commit hooks that have run, in their order.
    std::shared_ptr<std::vector<std::uint64_t>> hooks;
};

// Another `variant` is the same model, with another layout and other settings.
RandomCase random_case(std::uint64_t seed, int most_ranks, std::uint64_t variant = 0);

// A layout and policies for a given model, which must not call stop(). The caller sets the end.
RandomCase random_run_of(const Build& build, std::uint64_t seed, int most_ranks);

// The layout, and the options that differ from the defaults.
std::string describe(const RandomCase& drawn);

// The seeds for a test: `count` from `first` on, unless WEFT_SEEDS is set to FIRST or FIRST:COUNT.
std::vector<std::uint64_t> seeds(std::uint64_t first, std::uint64_t count);

}  // namespace weft::test
