// What acts on many LPs at once: a broadcast, an event that runs last, and a stop that is sent ahead.
#include "kernel/timewarp/hazards/compare.hpp"

namespace weft::test {
namespace {

// Tokens hop, and now and then one tells a range of LPs, by a broadcast or one by one.
Script gossiping(LpId lps, bool broadcasts) {
    return {lps, hop, [broadcasts](Actor& actor, std::uint64_t value, Context& ctx) {
                if (value == 0) return;
                hop(actor, ctx);
                if (actor.hash % 8 != 0) return;
                const auto first = static_cast<LpId>(actor.hash / 8 % ctx.lp_count());
                const LpRange range{first, ctx.lp_count() - first};
                if (broadcasts) return ctx.broadcast(range, 0.5, std::uint64_t{0});
                for (LpId index = 0; index < range.count; ++index) tell(ctx, range[index], 0.5);
            }};
}

TEST_CASE("a broadcast is a send to each LP, under every kind of cancellation") {
    kernel::Settings settings = until(20);
    settings.cancellation = GENERATE(kernel::CancellationPolicy::aggressive, kernel::CancellationPolicy::lazy,
                                     kernel::CancellationPolicy::range);
    const Comparison all = compare(gossiping(20, true), settings);
    CHECK(all.oracle.result() == run_sequentially(gossiping(20, false), settings).result());
    CHECK(all.seeded.secondary_rollbacks > 0);
}

TEST_CASE("a broadcast crosses to each rank once") {
    const Script script{
        1000,
        [](Actor&, Context& ctx) { ctx.broadcast({100, ctx.self() == 0 ? 800U : 0U}, 1, std::uint64_t{7}); },
        [](Actor& actor, std::uint64_t, Context&) { ++actor.count; }};
    for (const char* partition : {"block", "round-robin"}) {
        kernel::Settings settings;
        settings.aggregate = 1;
        const Run run = run_trial(script, {seeded(4, 2), partition}, settings);
        CHECK(to_number(run.outcome.results.at("count")) == 800);
        CHECK(run.outcome.counters.mpi_messages == 3);
        CHECK(run.outcome.counters.remote_events == 3);
    }
}

TEST_CASE("a broadcast obeys the rules of a send for each of its LPs") {
    const auto failure = [](LpRange range, Time delay) {
        const Build build = [=](Builder& builder) {
            builder.lookahead(1);
            Script{3, [=](Actor&, Context& ctx) { ctx.broadcast(range, delay, std::uint64_t{}); },
                   [](Actor&, std::uint64_t, Context&) {}}(builder);
        };
        return run_sequentially(build).outcome.failure;
    };
    CHECK_THAT(failure({1, 3}, 1), mentions("to LP 3, but the LPs are 0 to 2"));
    CHECK_THAT(failure({0, 2}, 0.5), mentions("LP 0") && mentions("below the model's lookahead"));
}

TEST_CASE("an event that runs last follows all else of its time, round after round") {
    // A value is a number of zero-delay hops to go, or one of these.
    static constexpr std::uint64_t first_round = 1000;
    static constexpr std::uint64_t second_round = 2000;
    const Script script{6,
                        [](Actor&, Context& ctx) {
                            if (ctx.self() != 0) return;
                            ctx.send_last_at(3, 1, first_round, Priority{Priority::first});
                            tell(ctx, 4, 1, 300);
                            tell(ctx, 5, std::nextafter(1.0, 2.0), 0);
                        },
                        [](Actor&, std::uint64_t value, Context& ctx) {
                            if (value == 0 || value >= first_round) ctx.output(std::to_string(value));
                            if (value == first_round) ctx.send_last_at(1, ctx.now(), second_round);
                            if (value != 0 && value != second_round)
                                tell(ctx, next_lp(ctx), 0, value == first_round ? 200 : value - 1);
                        }};
    CHECK(compare(script).oracle.output == "0\n1000\n0\n2000\n0\n");
}

TEST_CASE("endless rounds, and a long chain in one, are errors") {
    const auto failure = [](bool last_again) {
        const Script script{1, [](Actor&, Context& ctx) { ctx.send_last_at(0, 0, std::uint64_t{}); },
                            [last_again](Actor&, std::uint64_t value, Context& ctx) {
                                last_again ? ctx.send_last_at(0, 0, value) : tell(ctx, 0, 0);
                            }};
        return run_sequentially(script).outcome.failure;
    };
    CHECK_THAT(failure(true), mentions("all its 188 rounds"));
    CHECK_THAT(failure(false), mentions("past the limit of 255"));
}

// LPs pass tokens at whole times. Each that has seen `quota` of them stops the run, again and again.
Build stopping(std::uint64_t quota, Time delay, Time lookahead = 2) {
    return [=](Builder& builder) {
        builder.lookahead(lookahead);
        const auto pass = [](Actor& actor, Context& ctx) {
            const std::uint64_t value = actor.hash + ctx.random().bits();
            tell(ctx, value % ctx.lp_count(), static_cast<Time>(2 + value / 64 % 3), value);
        };
        Script{30, pass, [=](Actor& actor, std::uint64_t, Context& ctx) {
                   pass(actor, ctx);
                   ctx.output(to_text(ctx.now()));
                   if (++actor.count >= quota) ctx.stop_after(delay);
               }}(builder);
    };
}

TEST_CASE("a stop that is sent ahead ends the run as an end time would") {
    kernel::Settings settings = until(1000);
    settings.sync = GENERATE(kernel::Sync::optimistic, kernel::Sync::conservative);
    std::vector<Trial> trials = usual_trials(30);
    if (settings.sync == kernel::Sync::conservative)
        for (Trial& trial : trials) trial.window.reset();
    const Comparison all = compare(stopping(40, 2), trials, settings);
    const kernel::Outcome& stopped = all.oracle.outcome;
    CHECK(stopped.stop_reason == kernel::StopReason::model);
    CHECK(stopped.gvt == std::floor(stopped.gvt));
    CHECK((all.seeded.rolled_back_events > 0) == (settings.sync == kernel::Sync::optimistic));

    const Run ended = run_sequentially(stopping(1000, 2), until(stopped.gvt));
    CHECK(all.oracle.output == ended.output);
    CHECK(stopped.results == ended.outcome.results);
}

TEST_CASE("a stop past the end time does nothing, and one with no delay ends after its instant") {
    const kernel::Outcome late = compare(stopping(1, 50), usual_trials(30), until(30)).oracle.outcome;
    CHECK(late.stop_reason == kernel::StopReason::end_time);
    CHECK(late.gvt == 30);

    const Run at_once = compare(stopping(1, 0, 0), usual_trials(30), until(30)).oracle;
    CHECK(at_once.outcome.gvt == 2);
    CHECK(at_once.output == run_sequentially(stopping(1000, 0, 0), until(2.5)).output);

    CHECK_THAT(run_sequentially(stopping(1, 1.5)).outcome.failure,
               mentions("below the model's lookahead of 2"));
}

}  // namespace
}  // namespace weft::test
