// The end time, rounding beside a lookahead, timers that never fire, and final events ahead of GVT.
#include "kernel/timewarp/hazards/compare.hpp"

namespace weft::test {
namespace {

struct Idler {
    static void start(Context& ctx) {
        tell(ctx, 0, 10);
        if (ctx.shared<bool>()) tell(ctx, 0, 2000);
    }
    static void handle(const std::uint64_t& /*value*/, Context& ctx) { ctx.output(to_text(ctx.end())); }
    static void finish(Results& results, const View& view) { results.mean("utilisation", 10, view.end()); }
};

TEST_CASE("the end time is the same whether or not an event lies past it", "[hazard]") {
    const Build build = [late = GENERATE(false, true)](Builder& builder) {
        builder.share(late);
        builder.add<Idler>(1);
        builder.default_end(1000);
    };
    const Run run = compare(build, usual_trials(1)).oracle;
    CHECK(run.outcome.results.at("utilisation") == Value(0.01));
    CHECK(run.output == "1000\n");
    CHECK(run_sequentially(build, until(500)).output == "500\n");
    CHECK(run_sequentially(build, until(never)).output.starts_with("inf\n"));
}

Build with_lookahead(Time lookahead, const Script& script) {
    return [=](Builder& builder) {
        builder.lookahead(lookahead);
        script(builder);
    };
}

// Each LP's clock ticks at k * 0.1, which is often an ulp less than the last tick plus 0.1.
TEST_CASE("a lookahead forgives rounding, and the answer does not suffer", "[hazard]") {
    const Script grid{8, [](Actor&, Context& ctx) { tell(ctx, next_lp(ctx), 0.1, 1); },
                      [](Actor& actor, std::uint64_t tick, Context& ctx) {
                          // Were the kernel to trust the whole lookahead, this could run before a tick.
                          if (tick == 0) return;
                          tell(ctx, ctx.self(), 0.1);
                          const Time next = static_cast<Time>(tick + 1) * 0.1;
                          ctx.send_at(actor.hash % ctx.lp_count(), next, tick + 1);
                      }};
    kernel::Settings settings = until(30);
    const Comparison all = compare(with_lookahead(0.1, grid), usual_trials(8), settings);
    CHECK(all.oracle.outcome.failure.empty());
    CHECK(all.committed() > 4000);
    settings.sync = kernel::Sync::conservative;
    for (const Layout& layout : {seeded(1, 3), seeded(3, 1), threaded(2, 2)})
        CHECK(run_in_parallel(with_lookahead(0.1, grid), layout, settings).result() == all.oracle.result());
    CHECK_THAT(run_sequentially(with_lookahead(0.1, relay(2, 5, 0.1 - 1e-13))).outcome.failure,
               mentions("below the model's lookahead"));
}

TEST_CASE("a timer for never stays pending until it is cancelled, and is no event", "[hazard]") {
    const Script script{3,
                        [](Actor& actor, Context& ctx) {
                            actor.timer = ctx.set_timer(never, actor.hash);
                            tell(ctx, next_lp(ctx), 1e300);
                        },
                        [](Actor& actor, std::uint64_t, Context& ctx) {
                            actor.count += ctx.pending(actor.timer) ? 1 : 0;
                            actor.count += ctx.cancel(actor.timer) ? 10 : 0;
                            actor.count += ctx.pending(actor.timer) ? 100 : 0;
                            actor.timer = ctx.set_timer(never, actor.hash);
                        }};
    const Comparison all = compare(script);
    CHECK(all.result("count") == 33);
    CHECK(all.committed() == 3);
    CHECK(all.oracle.outcome.stop_reason == kernel::StopReason::no_events);
}

// Its undo handler knows whether it is called in order.
struct Metronome {
    std::uint64_t ticks = 0;

    static void start(Context& ctx) { tell(ctx, ctx.self(), ctx.random().uniform()); }

    std::uint64_t handle(const std::uint64_t& /*value*/, Context& ctx) {
        if (ctx.self() == 0 && ctx.now() > 20) throw std::runtime_error("the model's own error");
        tell(ctx, ctx.self(), ctx.random().exponential(0.1));
        return ++ticks;
    }

    void undo(const std::uint64_t& /*value*/, std::uint64_t after, Undo& /*undo*/) {
        if (ticks-- != after) throw std::logic_error("an undo beneath a final event");
    }
};

TEST_CASE("a failure undoes nothing beneath the events that ran as final", "[hazard]") {
    kernel::Settings settings = until(500);
    settings.shard_size = 3;
    settings.block = 3;
    settings.chain = 20;
    settings.seed = GENERATE(range(1, 9));
    const Build build = [](Builder& builder) {
        builder.add<Metronome>(16);
        builder.lookahead(1);
    };
    const Comparison all =
        compare(build, {{seeded(1, 1), "block", 1.5}, {seeded(2, 2), "block", 1.5}}, settings);
    CHECK_THAT(all.oracle.outcome.failure, mentions("the model's own error"));
    CHECK(all.seeded.rolled_back_events > 0);
}

TEST_CASE("a stop that cannot wait for GVT leaves LPs ahead, and their checkpoint resumes", "[hazard]") {
    const bool hooks = GENERATE(false, true);
    const Script clocks{2, [](Actor&, Context& ctx) { tell(ctx, ctx.self(), 1); },
                        [hooks](Actor&, std::uint64_t, Context& ctx) {
                            ctx.output(std::to_string(ctx.self()) + " " + to_text(ctx.now()));
                            if (hooks) ctx.on_commit([] {});
                            tell(ctx, ctx.self(), 1);
                        }};
    const Build build = with_lookahead(1e9, clocks);
    kernel::Settings settings = until(3000);
    settings.chain = 4;
    settings.sync = kernel::Sync::conservative;
    Layout layout = seeded(2, 1);
    layout.slow_rank = 0;
    layout.catch_up_time = std::chrono::microseconds(1);
    layout.requests = [](std::uint64_t round) {
        return round < 40 ? kernel::Requests() : kernel::Requests{kernel::StopReason::signal};
    };
    const Run stopped = run_in_parallel(build, layout, settings);
    REQUIRE(stopped.outcome.stop_reason == kernel::StopReason::signal);
    // A hook cannot be saved, so then the run does wait.
    CHECK(stopped.outcome.level == hooks);
    CHECK(stopped.outcome.results.empty() == !hooks);
    settings.sync = kernel::Sync::optimistic;
    const std::string expected = run_sequentially(build, settings).result();
    Layout resumed = seeded(1, 2);
    resumed.resume_from = &*stopped.checkpoint;
    CHECK(run_in_parallel(build, resumed, settings).result() == expected);
    CHECK(run_sequentially(build, settings, resumed).result() == expected);
}

// What a model makes of its events shows in neither their times nor their payloads.
TEST_CASE("the fingerprint tells results and output apart where the digest cannot", "[hazard]") {
    const auto outcome = [](std::uint64_t count, const std::array<const char*, 2>& lines) {
        return run_sequentially(Script{2, [](Actor&, Context& ctx) { tell(ctx, ctx.self(), 1); },
                                       [=](Actor& actor, std::uint64_t, Context& ctx) {
                                           actor.count = count;
                                           ctx.output(lines.at(ctx.self()));
                                       }})
            .outcome;
    };
    const kernel::Outcome plain = outcome(1, {"a", "b"});
    CHECK(outcome(1, {"a", "b"}).fingerprint == plain.fingerprint);
    for (const kernel::Outcome& other :
         {outcome(2, {"a", "b"}), outcome(1, {"a", "c"}), outcome(1, {"b", "a"})}) {
        CHECK(other.digest == plain.digest);
        CHECK(other.fingerprint != plain.fingerprint);
    }
}

}  // namespace
}  // namespace weft::test
