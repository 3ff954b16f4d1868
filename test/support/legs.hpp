// Runs a model in legs. Each has a layout and policies of its own, pauses, takes checkpoints, and is
// stopped; the next resumes from its last checkpoint.
#pragma once

#include "support/random_model.hpp"

namespace weft::test {

struct Legs {
    Run last;
    unsigned resumes = 0;
    std::string description;  // a line for each
};

// The settings for a sequential run that must give the result of `drawn`.
kernel::Settings oracle_settings(const RandomCase& drawn);

// `whole` gives the model and all that can change its result, and `draw` the rest for legs 1, 2 and so on.
// If a leg throws, so does this, with the description.
Legs run_in_legs(const RandomCase& whole, std::uint64_t seed,
                 const std::function<RandomCase(std::uint64_t leg)>& draw);

}  // namespace weft::test
