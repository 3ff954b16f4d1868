#include "support/catch.hpp"
#include "support/legs.hpp"
#include "support/random_model.hpp"

namespace weft::test {
namespace {

kernel::Counters compare_with_oracle(const RandomCase& drawn) {
    const Run oracle = run_sequentially(drawn.build, oracle_settings(drawn), drawn.layout);
    INFO(describe(drawn));
    const std::vector<std::uint64_t> oracle_hooks = *drawn.hooks;
    std::fill(drawn.hooks->begin(), drawn.hooks->end(), 0);
    Run run;
    REQUIRE_NOTHROW(run = run_in_parallel(drawn.build, drawn.layout, drawn.settings));
    REQUIRE(run.result() == oracle.result());
    REQUIRE(*drawn.hooks == oracle_hooks);
    const kernel::Counters& counters = run.outcome.counters;
    if (run.outcome.failure.empty())
        REQUIRE(counters.processed_events - counters.rolled_back_events == counters.committed_events);
    return counters;
}

TEST_CASE("random models give the sequential result on up to 64 ranks with delayed messages") {
    kernel::Counters total;
    for (const std::uint64_t seed : seeds(1, 300)) {
        INFO("replay with WEFT_SEEDS=" << seed);
        total.merge(compare_with_oracle(random_case(seed, 64)));
    }
    CHECK(total.primary_rollbacks > 0);
    CHECK(total.secondary_rollbacks > 0);
    CHECK(total.coast_forwarded_events > 0);
    CHECK(total.lazy_hits > 0);
    CHECK(total.late_queries > 0);
    CHECK(total.migrations > 0);
}

TEST_CASE("random models give the sequential result on real threads") {
    kernel::Counters total;
    for (const std::uint64_t seed : seeds(1001, 60)) {
        INFO("the model of WEFT_SEEDS=" << seed);
        RandomCase drawn = random_case(seed, 3);
        drawn.layout.driver = Layout::Driver::threads;
        total.merge(compare_with_oracle(drawn));
    }
    CHECK(total.rolled_back_events > 0);
}

TEST_CASE("random models give the sequential result across checkpoints") {
    unsigned resumes = 0;
    for (const std::uint64_t seed : seeds(2001, 100)) {
        INFO("replay with WEFT_SEEDS=" << seed);
        const RandomCase whole = random_case(seed, 7);
        const Run oracle = run_sequentially(whole.build, oracle_settings(whole), whole.layout);
        const Legs legs =
            run_in_legs(whole, seed, [seed](std::uint64_t leg) { return random_case(seed, 7, leg); });
        INFO(legs.description);
        REQUIRE(legs.last.result() == oracle.result());
        resumes += legs.resumes;
    }
    CHECK(resumes > 0);
}

TEST_CASE("--sync check finds no fault in the random models") {
    for (const std::uint64_t seed : seeds(3001, 20)) {
        INFO("replay with WEFT_SEEDS=" << seed);
        const RandomCase drawn = random_case(seed, 1);
        kernel::Settings settings = oracle_settings(drawn);
        const Run oracle = run_sequentially(drawn.build, settings, drawn.layout);
        settings.sync = kernel::Sync::check;
        REQUIRE(run_sequentially(drawn.build, settings, drawn.layout).result() == oracle.result());
    }
}

TEST_CASE("a seeded run replays exactly") {
    const RandomCase drawn = random_case(7, 5);
    Layout layout{.ranks = 3, .threads = 2};
    kernel::Settings settings = oracle_settings(drawn);
    settings.window = never;
    const auto processed = [&] {
        return run_in_parallel(drawn.build, layout, settings).outcome.counters.processed_events;
    };
    const std::uint64_t first = processed();
    CHECK(processed() == first);
    ++layout.schedule;
    CHECK(processed() != first);
}

}  // namespace
}  // namespace weft::test
