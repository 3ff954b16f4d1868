#include "support/catch.hpp"
#include "support/legs.hpp"
#include "support/reference_on_weft.hpp"

namespace weft::test {
namespace {

// Whether handlers also crash. A sanitizer wants those signals for itself.
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
constexpr bool with_real_faults = false;
#else
constexpr bool with_real_faults = true;
#endif

// Fewer seeds, as in a replay, need not reach everything.
constexpr std::size_t seeds_that_reach_everything = 1000;

// A model, what the reference makes of it, and the checks of Weft's runs against that.
class ReferenceTrial {
public:
    explicit ReferenceTrial(std::uint64_t seed)
        : seed_(seed),
          recipe_(reference::draw_recipe(seed, with_real_faults)),
          expected_(reference::simulate(recipe_)),
          build_(build_of(recipe_)) {}

    const reference::Outcome& expected() const { return expected_; }

    // Whether a handler has failed in a model that, in order, does not.
    bool failed_in_speculation() const {
        return expected_.reason != reference::Outcome::Reason::failure && *recipe_.failures > 0;
    }

    // A model that stops has no lookahead, so it is never given to the conservative mode.
    RandomCase draw(int most_ranks, std::uint64_t leg = 0) const {
        RandomCase drawn = random_run_of(build_, seed_ + (leg << 48), most_ranks);
        drawn.layout.contains_faults = with_real_faults;
        drawn.layout.may_stop = recipe_.stop != 0 || drawn.layout.schedule % 3 == 0;
        // An arena's first slabs cost a third as much as such a short run.
        if (drawn.layout.schedule % 4 != 0) drawn.settings.allocator = numa::Allocator::system;
        return drawn;
    }

    void check_sequential() const {
        kernel::Settings settings;
        settings.allocator = numa::Allocator::system;
        check([&] { return run_sequentially(build_, settings, {.contains_faults = with_real_faults}); },
              [] { return "sequential"; });
    }

    kernel::Counters check_parallel(const RandomCase& drawn) const {
        return check([&] { return run_in_parallel(build_, drawn.layout, drawn.settings); },
                     [&] { return describe(drawn); });
    }

    // Returns how often the run resumed.
    unsigned check_in_legs(int most_ranks) const {
        Legs legs;
        check(
            [&] {
                legs = run_in_legs(draw(most_ranks), seed_,
                                   [&](std::uint64_t leg) { return draw(most_ranks, leg); });
                return legs.last;
            },
            [&] { return "in legs:\n" + legs.description; });
        return legs.resumes;
    }

private:
    // Calls `how` to describe the run only if it went wrong, which keeps a seed cheap.
    kernel::Counters check(const std::function<Run()>& run, const std::function<std::string()>& how) const {
        Run done;
        std::string wrong;
        try {
            done = run();
            wrong = differences(expected_, outcome_of(done));
        } catch (const std::exception& error) {
            wrong = error.what();
        }
        if (!wrong.empty())
            FAIL("replay with WEFT_SEEDS=" << seed_ << "\n"
                                           << how() << "\n"
                                           << wrong << done.outcome.failure);
        return done.outcome.counters;
    }

    std::uint64_t seed_;
    reference::Recipe recipe_;
    reference::Outcome expected_;
    Build build_;
};

// A run's cost grows with its ranks, so most have two.
int most_ranks_for(std::uint64_t seed) {
    if (seed % 101 == 0) return 12;
    if (seed % 11 == 0) return 4;
    return seed % 4 == 0 ? 3 : 2;
}

TEST_CASE("reference models give the reference's result on both engines and across checkpoints") {
    kernel::Counters total;
    std::map<reference::Outcome::Reason, unsigned> endings;
    unsigned speculative_failures = 0;
    unsigned resumes = 0;
    std::vector<std::uint64_t> all = seeds(1, 3000);
    // In this one, pauses come so fast that GVT moves only if each first delivers the mail at relays.
    all.push_back(100386);
    for (const std::uint64_t seed : all) {
        const ReferenceTrial trial(seed);
        const int most_ranks = most_ranks_for(seed);
        trial.check_sequential();
        total.merge(trial.check_parallel(trial.draw(most_ranks)));
        if (seed % 25 == 0) resumes += trial.check_in_legs(most_ranks);
        ++endings[trial.expected().reason];
        speculative_failures += trial.failed_in_speculation() ? 1 : 0;
    }
    if (all.size() < seeds_that_reach_everything) return;
    CHECK(total.primary_rollbacks > 0);
    CHECK(total.secondary_rollbacks > 0);
    CHECK(total.coast_forwarded_events > 0);
    CHECK(total.lazy_hits > 0);
    CHECK(total.late_queries > 0);
    CHECK(total.migrations > 0);
    CHECK(speculative_failures > 0);
    CHECK((total.rolled_back_faults > 0) == with_real_faults);
    CHECK(resumes > 0);
    CHECK(endings.size() == 4);
}

TEST_CASE("reference models give the reference's result on real threads") {
    constexpr std::size_t threaded_seeds = 60;
    kernel::Counters total;
    const std::vector<std::uint64_t> all = seeds(5001, threaded_seeds);
    for (const std::uint64_t seed : all) {
        const ReferenceTrial trial(seed);
        RandomCase drawn = trial.draw(3);
        drawn.layout.driver = Layout::Driver::threads;
        total.merge(trial.check_parallel(drawn));
    }
    if (all.size() >= threaded_seeds) CHECK(total.rolled_back_events > 0);
}

}  // namespace
}  // namespace weft::test
