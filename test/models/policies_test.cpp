// The shipped models under the kernel's policies. The seeded driver's clock is made up, so every counter
// here is the same on any machine.
#include <sstream>

#include "kernel/base/assignment.hpp"
#include "kernel/core/queues/pending_events.hpp"
#include "kernel/daemon/inputs/kernel_options.hpp"
#include "kernel/timewarp/balance/strategy.hpp"
#include "kernel/timewarp/gvt/gvt.hpp"
#include "models/models.hpp"
#include "support/catch.hpp"
#include "support/random_model.hpp"

namespace weft::test {
namespace {

using kernel::Counters;
using kernel::Settings;

// From "name value name value ...".
std::vector<std::pair<std::string, std::string>> pairs_in(const std::string& text) {
    std::vector<std::pair<std::string, std::string>> pairs;
    std::istringstream words(text);
    for (std::string name, value; words >> name >> value;) pairs.emplace_back(name, value);
    return pairs;
}

struct Subject {
    Subject(const Model& model, const std::string& options, Time until)
        : name(model.name), build(configured(model, pairs_in(options))), end(until) {}

    Settings with(const std::string& policies) const {
        Settings settings;
        Options options;
        kernel::declare_kernel_options(settings, options);
        for (const auto& [option, value] : pairs_in(policies))
            kernel::assign(options, std::array{kernel::Assignment{option, value}});
        settings.end = end;
        return settings;
    }

    // Requires the sequential result.
    Run run(const Layout& layout, const std::string& policies) const {
        CAPTURE(name, policies, layout.ranks, layout.threads);
        Run done = run_in_parallel(build, layout, with(policies));
        REQUIRE(done.result() == oracle.result());
        return done;
    }

    Counters count(const Layout& layout, const std::string& policies) const {
        return run(layout, policies).outcome.counters;
    }

    std::string name;
    Build build;
    Time end;
    Run oracle = run_sequentially(build, with(""));
};

// A few thousand events each, times `length`.
std::vector<Subject> subjects(int length = 1) {
    return {
        {phold_model(), "lps 48 start-events 4 imbalance event heavy-share 0.3", 10.0 * length},
        {logic_model(),
         "netlist configs/circuits/multiplier.bench gate-delay random random-vectors " +
             std::to_string(2 * length * length),
         never},
        {traffic_model(), "width 6 height 6 cars 120 scenario route interval 5", 30.0 * length},
        {pcs_model(), "width 5 height 5 portables 20 move-time 0.5 interval 5", 15.0 * length},
        {combat_model(), "units 10 rows 4 columns 6 scan-interval 2 signal-delay 0.5 interval 10",
         50.0 * length},
        {dragonfly_model(), "routers 2 terminals 2 global-links 1 load 0.5 interval 500", 2000.0 * length},
        {epidemic_model(), "locations 24 people 10 infected 0.2 degree 4 interval 250", 1500.0 * length},
        {goal_model(), "hosts 25 compute 3000 jitter 0.5 steps " + std::to_string(4 * length), never},
    };
}

// Each value of each policy but the defaults. Those that an option lists come from its declaration.
std::vector<std::string> single_policies() {
    std::vector<std::string> policies = {"partition round-robin",
                                         "aggregate 1",
                                         "shard-size 1",
                                         "chain 1",
                                         "ltsf-queues 2",
                                         "block 2",
                                         "block 2 skip 1",
                                         "state-period 1",
                                         "state-period 5",
                                         "gvt-trigger time:0.1",
                                         "gvt-trigger count:50",
                                         "gvt-trigger leash:5",
                                         "window none",
                                         "window 5",
                                         "poll-threshold 2",
                                         "sync conservative",
                                         "ltsf skiplist",
                                         "send immediate",
                                         "send delayed",
                                         "cancellation lazy",
                                         "cancellation range",
                                         "allocator system",
                                         "balance refine balance-metric events",
                                         "balance refine balance-metric both"};
    for (const auto& [option, names] : {std::pair{"event-queue ", kernel::event_queue_names()},
                                        {"gvt ", kernel::gvt_names()},
                                        {"balance ", kernel::balance_names()}})
        for (std::size_t i = 1; i < names.size(); ++i) policies.push_back(option + names[i]);
    return policies;
}

TEST_CASE("policies: every model gives the sequential result under each one") {
    const std::vector<Subject> all = subjects();
    REQUIRE(all.size() == shipped_models().size());
    for (const Subject& subject : all) {
        CAPTURE(subject.name, subject.oracle.outcome.failure);
        REQUIRE(subject.oracle.outcome.counters.committed_events > 500);
        for (const std::string& policy : single_policies()) {
            subject.run({.ranks = 2, .threads = 2}, policy + " balance-every 200us");
            if (!policy.starts_with("balance")) subject.run({.threads = 2}, policy);
        }
    }
}

TEST_CASE("policies: every model gives the sequential result under random combinations") {
    std::uint64_t salt = 0;
    for (const Subject& subject : subjects()) {
        ++salt;
        for (const std::uint64_t seed : seeds(1, 8)) {
            RandomCase drawn = random_run_of(subject.build, seed << 8 | salt, 4);
            if (seed % 8 == 0) drawn.layout.driver = Layout::Driver::threads;
            drawn.settings.end = subject.end;
            INFO(subject.name << " with WEFT_SEEDS=" << seed << ": " << describe(drawn));
            REQUIRE(run_in_parallel(drawn.build, drawn.layout, drawn.settings).result() ==
                    run_sequentially(drawn.build, drawn.settings, drawn.layout).result());
        }
    }
}

TEST_CASE("policies: every model migrates amid rollbacks, and on both sides of a checkpoint") {
    const std::vector<std::string> strategies = kernel::balance_names();
    std::size_t turn = 0;
    const auto next_policies = [&] {
        return "window none chain 4 balance-every 20us balance-metric events balance " +
               strategies[1 + turn++ % (strategies.size() - 1)];
    };
    Counters total;
    for (const Subject& subject : subjects(3)) {
        CAPTURE(subject.name);
        // All LPs start on two of the four ranks.
        Layout layout{.ranks = 4, .threads = 2, .message_delay = std::chrono::microseconds(10)};
        const LpId lps = blueprint_of(subject.build, {}).lp_count;
        for (LpId lp = 0; lp < lps; ++lp) layout.parts.push_back(lp % 2);
        const Counters whole = subject.count(layout, next_policies());
        CHECK(whole.migrations > 0);
        CHECK(whole.rolled_back_events > 0);
        total.merge(whole);

        // Stops the first leg a round later each time, until LPs have moved before its checkpoint.
        Run first;
        const Settings settings = subject.with(next_policies());
        for (std::uint64_t last = 3; first.outcome.counters.migrations == 0; last += 1 + last / 4) {
            layout.requests = [last](std::uint64_t round) {
                return kernel::Requests{.stop = round == last ? std::optional(kernel::StopReason::request)
                                                              : std::nullopt};
            };
            first = run_in_parallel(subject.build, layout, settings);
            REQUIRE(first.outcome.stop_reason == kernel::StopReason::request);
        }
        layout.requests = {};
        layout.ranks = 3;
        layout.resume_from = &first.checkpoint.value();
        CHECK(subject.count(layout, next_policies()).migrations > first.outcome.counters.migrations);
    }
    CHECK(total.rolled_back_events > total.committed_events / 4);
}

TEST_CASE("policies: GVT algorithms, triggers and windows act") {
    const Subject phold(phold_model(), "lps 256 start-events 4", 20);
    const Layout layout{.ranks = 2, .threads = 2};
    const auto rounds = [&](const std::string& policies) { return phold.count(layout, policies).gvt_rounds; };
    const auto blocked_per_round = [&](const std::string& algorithm) {
        const Counters counters = phold.count(layout, "window 1 gvt " + algorithm);
        return counters.gvt_blocked_nanoseconds / counters.gvt_rounds;
    };
    CHECK(blocked_per_round("mattern") == 0);
    CHECK(blocked_per_round("async-reduce") > 0);
    CHECK(blocked_per_round("sync") > blocked_per_round("async-reduce"));

    CHECK(rounds("window none gvt-trigger time:0.05") > 2 * rounds("window none gvt-trigger time:1"));
    CHECK(rounds("window 5 chain 8 gvt-trigger count:100") >
          2 * rounds("window 5 chain 8 gvt-trigger count:5000"));
    const std::uint64_t leashed = rounds("gvt sync gvt-trigger leash:0.25");
    CHECK(leashed >= 20 * 3);
    CHECK(leashed > 2 * rounds("gvt sync gvt-trigger leash:2"));
    const std::string polled = "window 2 shard-size 4 poll-threshold ";
    CHECK(rounds(polled + "30") > rounds(polled + "1"));

    CHECK(phold.count(layout, "gvt sync window 0.09").rolled_back_events == 0);  // inside the lookahead
    CHECK(phold.count(layout, "window none").rolled_back_events > 0);
}

TEST_CASE("policies: a conservative run saves no state and rolls nothing back") {
    for (const Subject& subject : subjects()) {
        const Counters counters = subject.count({.ranks = 2, .threads = 2}, "sync conservative");
        CHECK(counters.saved_states == 0);
        CHECK(counters.processed_events == counters.committed_events);
    }
}

TEST_CASE("policies: combat's queries cause fewer rollbacks and saved states than ordinary events") {
    const auto sensing = [](const std::string& way) {
        const Subject combat(combat_model(), "columns 12 scan-interval 2 sensing " + way, 60);
        return combat.run({.ranks = 2, .threads = 2}, "window 2 state-period 1").outcome;
    };
    const kernel::Outcome queries = sensing("queries");
    const kernel::Outcome events = sensing("events");
    CHECK(queries.results == events.results);
    CHECK(queries.counters.committed_events == events.counters.committed_events);
    CHECK(queries.counters.primary_rollbacks + queries.counters.secondary_rollbacks <
          events.counters.primary_rollbacks + events.counters.secondary_rollbacks);
    CHECK(queries.counters.rolled_back_events < events.counters.rolled_back_events);
    CHECK(queries.counters.saved_states < events.counters.saved_states);
}

TEST_CASE("policies: an uneven model is balanced in a few moves, and an even one is left alone") {
    const Subject even(phold_model(), "lps 512 start-events 4", 20);
    const Subject uneven(phold_model(), "lps 512 start-events 4 imbalance event heavy-share 0.5", 20);
    const Layout layout{.ranks = 2};
    CHECK(uneven.run(layout, "balance-metric events").outcome.load_imbalance > 1.25);
    for (const std::string strategy : {"greedy", "refine", "gossip", "mincut"}) {
        CAPTURE(strategy);
        const std::string policies = "chain 8 balance-metric events balance-every 1ms balance " + strategy;
        CHECK(even.count(layout, policies).migrated_lps == 0);
        const kernel::Outcome outcome = uneven.run(layout, policies).outcome;
        CHECK(outcome.load_imbalance < 1.15);
        CHECK(outcome.counters.migrations >= 1);
        CHECK(outcome.counters.migrations <= 4);
    }
}

}  // namespace
}  // namespace weft::test
