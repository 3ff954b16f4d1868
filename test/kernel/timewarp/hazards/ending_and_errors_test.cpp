// Small cases of progress, ending, errors and output that other simulators have got wrong.
#include <atomic>
#include <cmath>

#include "kernel/timewarp/hazards/compare.hpp"

namespace weft::test {
namespace {

using kernel::StopReason;

kernel::Settings with_constant_gvt_rounds(Time end = never) {
    kernel::Settings settings = until(end);
    settings.gvt_trigger = {kernel::GvtTrigger::Kind::time, 0};
    return settings;
}

// Hopping tokens, and an extra event at time 5 in which the last LP does `deed`.
Script with_deed(const std::function<void(Context&)>& deed) {
    return {8,
            [](Actor& actor, Context& ctx) {
                for (int token = 0; token < 4; ++token) hop(actor, ctx);
                if (ctx.self() == 7) tell(ctx, 7, 5);
            },
            [deed](Actor& actor, std::uint64_t value, Context& ctx) {
                ctx.output(std::to_string(value));
                ctx.now() == 5 ? deed(ctx) : hop(actor, ctx);
            }};
}

// The seeded driver compares each GVT with all events in queues, in mailboxes and on the wire.
TEST_CASE("GVT never passes a lone token that is delayed across rounds", "[hazard]") {
    kernel::Settings settings = with_constant_gvt_rounds();
    settings.aggregate_delay = std::chrono::microseconds(GENERATE(0, 500));
    std::vector<Trial> trials = usual_trials(5);
    for (const int ranks : {2, 3, 5}) {
        // With no width to the window, every hop has to wait for GVT.
        trials.push_back({seeded(ranks, 1), "round-robin", 0});
        trials.back().layout.message_delay = std::chrono::microseconds(50);
    }
    const Comparison all = compare(relay(5, 60, 1), trials, settings);
    CHECK(all.committed() == 61);
    CHECK(all.seeded.gvt_rounds > all.seeded.committed_events);
}

TEST_CASE("hundreds of ten-event runs with the shortest GVT period all end", "[hazard]") {
    std::vector<Trial> trials;
    trials.reserve(220);
    for (int run = 0; run < 200; ++run) trials.push_back({seeded(1 + run % 5, 1 + run % 3, run)});
    for (int run = 0; run < 20; ++run) trials.push_back({threaded(1 + run % 2, 1 + run % 3)});
    kernel::Settings settings = with_constant_gvt_rounds();
    settings.allocator = numa::Allocator::system;
    CHECK(compare(relay(4, 9, 1), trials, settings).committed() == 10);
}

TEST_CASE("a run ends though one rank is slow, also by a stop with messages in flight", "[hazard]") {
    const bool stops = GENERATE(false, true);
    std::vector<Trial> trials = usual_trials(8);
    for (int slow = 0; slow < 3; ++slow) {
        trials.push_back({seeded(3, 2), "block", never});
        trials.back().layout.slow_rank = slow;
    }
    const Script script = with_deed([stops](Context& ctx) {
        for (LpId lp = 0; lp < ctx.lp_count(); ++lp) tell(ctx, lp, 0.001);
        if (stops) ctx.stop();
    });
    const Comparison all = compare(script, trials, until(stops ? never : 8));
    CHECK(all.oracle.outcome.stop_reason == (stops ? StopReason::model : StopReason::end_time));
    CHECK(all.oracle.outcome.gvt == (stops ? 5 : 8));
    CHECK(all.seeded.rolled_back_events > 0);
}

// LP 0 ticks 10,000 times for each tick of LP 1, which writes to it.
TEST_CASE("a fast self-scheduling LP with a slow sender takes bounded memory", "[hazard]") {
    const Script script{2, [](Actor&, Context& ctx) { tell(ctx, ctx.self(), 1); },
                        [](Actor&, std::uint64_t, Context& ctx) {
                            if (ctx.sender() != ctx.self()) return;
                            tell(ctx, ctx.self(), ctx.self() == 0 ? 1 : 10'000);
                            if (ctx.self() == 1) tell(ctx, 0, 0.5, 1);
                        }};
    Layout lagging = seeded(2, 1);
    lagging.slow_rank = 1;
    const Comparison all = compare(script, {{lagging}, {threaded(1, 2)}}, until(400'000));
    CHECK(all.seeded.rolled_back_events > 0);
    CHECK(all.most_memory < 48 << 20);
}

TEST_CASE("an LP that nothing holds back stops at a full history", "[hazard]") {
    // LP 0 would tick for ever, but for the stop that LP 1 takes a long while to reach.
    const Script script{2, [](Actor&, Context& ctx) { tell(ctx, ctx.self(), 1); },
                        [](Actor& actor, std::uint64_t, Context& ctx) {
                            if (ctx.self() == 0) return tell(ctx, 0, 1);
                            ++actor.count < 20'000 ? tell(ctx, 1, 1e-6) : ctx.stop();
                        }};
    Layout lagging = seeded(2, 1);
    lagging.slow_rank = 1;
    kernel::Settings settings;
    settings.chain = 256;
    const Comparison all = compare(script, {{lagging, "block", never}}, settings);
    CHECK(all.seeded.rolled_back_events > 10'000);
    CHECK(all.most_memory < 48 << 20);
}

TEST_CASE("the outcome says whether the queue ran dry or the end time came", "[hazard]") {
    const kernel::Outcome dry = compare(relay(4, 9, 1), until(10.5)).oracle.outcome;
    CHECK(dry.stop_reason == StopReason::no_events);
    CHECK(dry.gvt == 10);

    const Comparison cut = compare(relay(4, 9, 1), until(10));
    CHECK(cut.oracle.outcome.stop_reason == StopReason::end_time);
    CHECK(cut.committed() == 9);

    CHECK(compare(relay(4, 9, 1), until(0)).committed() == 0);

    const Script only_cancelled{3,
                                [](Actor& actor, Context& ctx) {
                                    actor.timer = ctx.set_timer(50, actor.hash);
                                    tell(ctx, next_lp(ctx), 1);
                                },
                                [](Actor& actor, std::uint64_t, Context& ctx) { ctx.cancel(actor.timer); }};
    CHECK(compare(only_cancelled, until(10)).oracle.outcome.stop_reason == StopReason::no_events);
}

TEST_CASE("an endless zero-delay loop stops at the limit, and names the LP and the time", "[hazard]") {
    const Script script{3, [](Actor&, Context& ctx) { tell(ctx, ctx.self(), ctx.self() == 2 ? 2.5 : 1); },
                        [](Actor&, std::uint64_t, Context& ctx) {
                            if (ctx.self() == 2) tell(ctx, 2, 0);
                        }};
    const std::string failure = compare(script, {{seeded(2, 1)}}).oracle.outcome.failure;
    CHECK_THAT(failure, mentions("LP 2 ") && mentions("at time 2.5,") &&
                            mentions("limit of " + std::to_string(max_zero_delay_depth)));
}

TEST_CASE("a bad send on one rank fails the run on all, and names the LP, time and cause", "[hazard]") {
    const auto [to, delay, cause] = GENERATE(table<std::uint64_t, Time, std::string>({
        {8, 1, "to LP 8, but the LPs are 0 to 7"},
        {std::uint64_t{1} << 32, 1, "to LP 4294967296"},
        {0, -1, "a delay of -1"},
        {0, std::nan(""), "a delay of nan"},
        {0, never, "an infinite delay"},
    }));
    const Script script = with_deed([lp = to, after = delay](Context& ctx) { tell(ctx, lp, after); });
    CHECK_THAT(compare(script).oracle.outcome.failure,
               mentions("LP 7 ") && mentions("at time 5,") && mentions(cause));
}

// Each LP gets a permit just before each of its ticks, so only a tick that runs too early lacks one.
TEST_CASE("a throw, a bad send or a stop on a path that is rolled back has no effect", "[hazard]") {
    const int deed = GENERATE(0, 1, 2);
    std::atomic<int> deeds = 0;  // a count; it publishes nothing
    const Script script{6,
                        [](Actor& actor, Context& ctx) {
                            actor.count = 1;
                            tell(ctx, ctx.self(), 1);
                        },
                        [&](Actor& actor, std::uint64_t, Context& ctx) {
                            if (ctx.sender() != ctx.self()) {
                                ++actor.count;
                                return;
                            }
                            tell(ctx, ctx.self(), 1);
                            tell(ctx, next_lp(ctx), 0.5);
                            if (std::exchange(actor.count, 0) != 0) return;
                            ++deeds;
                            ctx.output("never seen");
                            if (deed == 0) throw std::runtime_error("no permit");
                            deed == 1 ? tell(ctx, 0, -1) : ctx.stop();
                        }};
    const Comparison all = compare(script, until(30));
    CHECK(all.oracle.outcome.failure.empty());
    CHECK(all.oracle.outcome.stop_reason == StopReason::end_time);
    CHECK(all.oracle.output.empty());
    CHECK(deeds > 0);
}

TEST_CASE("10,000 output lines of 1 KB come out the same under heavy rollback", "[hazard]") {
    const Script script = hopping(100, [](Actor& actor, Context& ctx) {
        ctx.output(std::to_string(actor.hash) + std::string(1024, static_cast<char>('a' + actor.hash % 26)));
    });
    const Run oracle = run_sequentially(script, until(105));
    REQUIRE(oracle.outcome.counters.committed_events >= 10'000);
    const Run wild = run_trial(script, {seeded(3, 2), "round-robin", 5}, until(105));
    CHECK(wild.outcome.counters.rolled_back_events > 5000);
    CHECK((wild.output == oracle.output));
    CHECK((run_trial(script, {threaded(2, 2)}, until(105)).output == oracle.output));
}

TEST_CASE("a commit hook runs exactly once per committed event, in order", "[hazard]") {
    constexpr LpId lps = 8;
    std::array<std::vector<std::uint64_t>, lps> files;
    const Script script = hopping(lps, [&](Actor& actor, Context& ctx) {
        ctx.on_commit([&file = files.at(ctx.self()), line = actor.count++] { file.push_back(line); });
    });
    const std::uint64_t events = run_sequentially(hopping(lps), until(60)).outcome.counters.committed_events;
    const Comparison all = compare(script, usual_trials(lps), until(60), [&] {
        std::uint64_t lines = 0;
        for (std::vector<std::uint64_t>& file : files) {
            for (std::uint64_t line = 0; line < file.size(); ++line) REQUIRE(file[line] == line);
            lines += std::exchange(file, {}).size();
        }
        REQUIRE(lines == events);
    });
    CHECK(all.seeded.rolled_back_events > 0);
}

void reset_timeout(Actor& actor, Context& ctx) {
    actor.count += ctx.cancel(actor.timer) ? 1 : 0;
    actor.timer = ctx.set_timer(1e9, actor.hash);
}

TEST_CASE("a timeout that is reset a million times leaves the pending set small", "[hazard]") {
    const Script script{2, [](Actor&, Context& ctx) { tell(ctx, ctx.self(), 0); },
                        [](Actor& actor, std::uint64_t, Context& ctx) {
                            reset_timeout(actor, ctx);
                            if (actor.count < 500'000) tell(ctx, ctx.self(), 1);
                        }};
    const Comparison all = compare(script, {{seeded(1, 2), "block", 500}}, until(1e6));
    CHECK(all.result("count") == 1'000'000);
    CHECK(all.most_pending < 10'000);
    CHECK(all.oracle.most_memory < 8 << 20);
}

TEST_CASE("timeouts that are reset under rollback give the sequential result", "[hazard]") {
    const Comparison all = compare(hopping(16, reset_timeout), until(150));
    CHECK(all.result("count") == all.committed() - 16);
    CHECK(all.seeded.secondary_rollbacks > 0);
}

}  // namespace
}  // namespace weft::test
