// Runs the reference simulator's random models on Weft, and puts both simulators' outcomes in one form.
#pragma once

#include "support/harness.hpp"
#include "support/reference/recipe.hpp"

namespace weft::test {

// The model, with the recipe's end as its default.
Build build_of(const reference::Recipe& recipe);

// What a run of such a model showed, in the reference's terms. Throws if no such model could end so.
reference::Outcome outcome_of(const Run& run);

// Empty if the outcomes are equal; otherwise a line for each part that differs.
std::string differences(const reference::Outcome& expected, const reference::Outcome& actual);

}  // namespace weft::test
