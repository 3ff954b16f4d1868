// A random model as plain data: its LPs, and how often they do each thing. Its LPs share it.
#pragma once

#include <atomic>

#include "support/reference/simulator.hpp"

namespace reference {

// What an LP keeps besides its hash. The last two also have undo handlers, and never answer queries.
enum class State : std::uint8_t { small, timers, large, containers, undone_large, undone_containers };

struct LpKind {
    State state;
    bool answers;
};

struct Recipe {
    std::uint64_t seed;
    std::vector<LpKind> lps;
    std::vector<LpId> asked;  // some of the LPs that answer queries
    unsigned tokens;          // that each LP starts with
    Time lookahead;           // at most 1
    Time end;
    // Every LP ticks at each whole time, and fails unless its neighbour's permit came first. In order, it
    // did.
    bool permits;
    // Some failures are crashes, not exceptions.
    bool real_faults;

    // Chances, for each message.
    double remote, zero_delay, whole_delay, tenths_delay, one_ulp, priority, large_payload;
    // Chances, for each event. One that is not `steered` sends what its payload alone decides, but for an
    // ulp.
    double steered, query, timer, output, death, stop, failure;

    // The failures so far, rolled back or not. It publishes nothing, and no handler reads it.
    std::shared_ptr<std::atomic<std::uint64_t>> failures;
};

// A model of a few hundred events. But for how it fails, it is the same with and without `real_faults`.
Recipe draw_recipe(std::uint64_t seed, bool real_faults);

// What the reference simulator makes of it.
Outcome simulate(const Recipe& recipe);

}  // namespace reference
