// Each policy really acts. That none changes a result is for the random models to show.
#include <atomic>
#include <set>
#include <thread>

#include "support/catch.hpp"
#include "support/harness.hpp"
#include "weft/builder.hpp"

// Settings are written here by naming the few that matter.
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

namespace weft::test::policies {
namespace {

using kernel::CancellationPolicy;
using kernel::Counters;
using kernel::LtsfPolicy;
using kernel::SendPolicy;
using kernel::Settings;
using std::chrono::milliseconds;

struct Tick {};

// An LP that does what its test says, which may be to report to the test behind the kernel's back.
struct Script {
    std::function<void(Context&)> start;
    std::function<void(Context&)> handle;
};

struct Scripted {
    void start(Context& ctx) { ctx.shared<Script>().start(ctx); }
    void handle(const Tick& /*tick*/, Context& ctx) { ctx.shared<Script>().handle(ctx); }
};

Build scripted(LpId lps, const Script& script) {
    return [=](Builder& builder) {
        builder.share(script);
        builder.add<Scripted>(lps);
    };
}

template <class Lp>
Build many(LpId lps) {
    return [lps](Builder& builder) { builder.add<Lp>(lps); };
}

template <std::size_t Words>
struct Hopper {
    std::array<std::uint64_t, Words> seen{};

    void start(Context& ctx) { ctx.send(ctx.self(), 1, Tick{}); }

    void handle(const Tick& /*tick*/, Context& ctx) {
        ++seen[0];
        const auto to =
            static_cast<LpId>(ctx.random().chance(0.1) ? ctx.random().below(ctx.lp_count()) : ctx.self());
        ctx.send(to, ctx.random().exponential(1), Tick{});
    }

    void finish(Results& results) const { results.add("seen", seen[0]); }
};

template <std::uint64_t Step>
struct UndoneHopper : Hopper<100> {
    void undo(const Tick& /*tick*/, Undo& /*undo*/) { seen[0] -= Step; }
};

Counters hop(const Build& build, std::uint32_t state_period) {
    const Settings settings{.end = 400, .state_period = state_period, .window = 3};
    const Run run = run_in_parallel(build, {.ranks = 2}, settings);
    CHECK(run.result() == run_sequentially(build, settings).result());
    REQUIRE(run.outcome.counters.rolled_back_events > 0);
    return run.outcome.counters;
}

double saved_share(const Counters& counters) {
    return static_cast<double>(counters.saved_states) / static_cast<double>(counters.processed_events);
}

TEST_CASE("a state period of 16 saves about a sixteenth of the states, and coasts forward", "[policy]") {
    const Counters always = hop(many<Hopper<100>>(16), 1);
    CHECK(saved_share(always) == 1);
    CHECK(always.coast_forwarded_events == 0);
    const Counters periodic = hop(many<Hopper<100>>(16), 16);
    CHECK(saved_share(periodic) == Approx(1.0 / 16).epsilon(0.2));
    CHECK(periodic.coast_forwarded_events > 0);
}

TEST_CASE("the automatic state period is longer for a large state", "[policy]") {
    CHECK(saved_share(hop(many<Hopper<2>>(16), 0)) == 1);
    CHECK(saved_share(hop(many<Hopper<4096>>(16), 0)) < 0.25);
}

TEST_CASE("an undo handler takes the place of copies", "[policy]") {
    const Counters counters = hop(many<UndoneHopper<1>>(16), 0);
    CHECK(counters.saved_states == 0);
    CHECK(counters.coast_forwarded_events == 0);
}

// LP 0 ticks to the end in one chain, and sends `to` an event each time. LPs 2 and 3 take turns, a claim
// each, to send it stragglers that change nothing. With one worker, all policies meet the same ones.
Run pester(CancellationPolicy cancellation, LpId to, Time delay) {
    const Script script{[](Context& ctx) {
                            if (ctx.self() % 2 == 0) ctx.send(ctx.self(), ctx.self() == 0 ? 1 : 1.25, Tick{});
                        },
                        [=](Context& ctx) {
                            if (ctx.self() >= 2) {
                                ctx.send(ctx.self() ^ 1U, 5, Tick{});
                                ctx.send(0, 0.25, Tick{});
                            } else if (ctx.self() == 0 && ctx.sender() == 0) {
                                ctx.send(0, 1, Tick{});
                                ctx.send(to, delay, Tick{});
                            }
                        }};
    const Settings settings{
        .end = 300, .shard_size = 1, .chain = 1000, .cancellation = cancellation, .window = never};
    Run run = run_in_parallel(scripted(4, script), {}, settings);
    CHECK(run.result() == run_sequentially(scripted(4, script), settings).result());
    return run;
}

TEST_CASE("lazy and range cancellation each send fewer anti-messages than aggressive", "[policy]") {
    const Counters aggressive = pester(CancellationPolicy::aggressive, 1, 0.125).outcome.counters;
    const Counters lazy = pester(CancellationPolicy::lazy, 1, 0.125).outcome.counters;
    const Counters range = pester(CancellationPolicy::range, 1, 0.125).outcome.counters;
    CHECK(aggressive.lazy_hits == 0);
    CHECK(lazy.lazy_hits > 0);
    CHECK(lazy.anti_messages < aggressive.anti_messages * 2 / 3);
    CHECK(range.primary_rollbacks > 0);
    CHECK(range.anti_messages < aggressive.anti_messages / 4);
}

TEST_CASE("far-future sends that are rolled back do not pile up", "[policy]") {
    // LP 0 is the sender itself. LP 1 has a shard of its own, which has nothing to run before the end.
    const LpId to = GENERATE(0U, 1U);
    const auto policy = GENERATE(CancellationPolicy::aggressive, CancellationPolicy::range);
    CAPTURE(to, policy);
    const Run run = pester(policy, to, 1e9);
    // Each would stay with its twin.
    REQUIRE(run.outcome.counters.rolled_back_events > 9000);
    CHECK(run.most_pending < 3000);
}

TEST_CASE("chains, blocks and skips show in the order in which one worker runs LPs", "[policy]") {
    const LtsfPolicy ltsf = GENERATE(LtsfPolicy::locked, LtsfPolicy::skiplist);
    // Each of four LPs has two events, `gap` apart, and its first is 2 after the last LP's.
    const auto order = [ltsf](Time gap, std::uint32_t chain, std::uint32_t block, std::uint32_t skip) {
        std::string ran;
        const Script script{[gap](Context& ctx) {
                                for (const Time offset : {0.0, gap})
                                    ctx.send(ctx.self(), 1 + 2 * ctx.self() + offset, Tick{});
                            },
                            [&ran](Context& ctx) { ran += std::to_string(ctx.self()); }};
        run_in_parallel(
            scripted(4, script), {},
            {.shard_size = 1, .ltsf = ltsf, .chain = chain, .block = block, .skip = skip, .window = never});
        return ran;
    };
    CHECK(order(100, 1, 1, 0) == "01230123");
    CHECK(order(100, 2, 1, 0) == "00112233");
    CHECK(order(1, 1, 1, 0) == "00112233");
    CHECK(order(1, 1, 2, 0) == "01012323");
    CHECK(order(1, 1, 2, 1) == "02021133");
    CHECK(order(1, 2, 2, 1) == "00221133");
}

// LP 0 has events at 1 and 3, and LP 1 one at 4. The first sends LP 1 another, for time 2.
Build relay(const std::function<void(Time)>& observe) {
    return scripted(2, {[](Context& ctx) {
                            ctx.send(ctx.self(), ctx.self() == 0 ? 1 : 4, Tick{});
                            if (ctx.self() == 0) ctx.send(0, 3, Tick{});
                        },
                        [observe](Context& ctx) {
                            if (ctx.now() == 1) ctx.send(1, 1, Tick{});
                            observe(ctx.now());
                        }});
}

TEST_CASE("delayed sending holds mail back to the end of the block", "[policy]") {
    const auto stragglers = [](SendPolicy send) {
        const Settings settings{.shard_size = 1, .block = 2, .send = send, .window = never};
        return run_in_parallel(relay([](Time) {}), {}, settings).outcome.counters.primary_rollbacks;
    };
    CHECK(stragglers(SendPolicy::automatic) == 0);
    CHECK(stragglers(SendPolicy::delayed) == 1);
}

TEST_CASE("immediate sending reaches another worker in mid-chain", "[policy]") {
    const auto arrives_in_chain = [](SendPolicy send, milliseconds patience) {
        std::atomic<bool> arrived = false;  // publishes nothing
        bool seen = false;
        const Build build = relay([&](Time now) {
            if (now == 2) arrived = true;
            if (now != 3) return;
            for (auto left = patience.count(); left > 0 && !arrived; --left)
                std::this_thread::sleep_for(milliseconds(1));
            seen = arrived;
        });
        run_in_parallel(build, {.threads = 2, .driver = Layout::Driver::threads},
                        {.shard_size = 1, .chain = 2, .send = send, .window = never});
        return seen;
    };
    CHECK(arrives_in_chain(SendPolicy::immediate, milliseconds(20'000)));
    CHECK_FALSE(arrives_in_chain(SendPolicy::automatic, milliseconds(30)));
}

TEST_CASE("a slow output holds the workers back, so the journal stays bounded", "[policy]") {
    constexpr int line_bytes = 32 << 10;
    std::atomic<int> unwritten = 0;  // lines; publishes nothing
    int most = 0;
    const Script script{[](Context& ctx) { ctx.send(0, 1, Tick{}); },
                        [&](Context& ctx) {
                            most = std::max(most, ++unwritten);
                            ctx.output(std::string(line_bytes, 'x'));
                            ctx.on_commit([&unwritten, first = ctx.now() == 1] {
                                if (first) std::this_thread::sleep_for(milliseconds(200));
                                --unwritten;
                            });
                            ctx.send(0, 1, Tick{});
                        }};
    run_in_parallel(scripted(1, script), {.driver = Layout::Driver::threads},
                    {.end = 1000, .threading = kernel::Threading::funneled, .chain = 8, .window = never});
    CHECK(unwritten == 0);
    CHECK(most * line_bytes < 20 << 20);
}

struct Sharer {
    std::shared_ptr<std::uint64_t> count = std::make_shared<std::uint64_t>();

    void start(Context& ctx) { ctx.send(0, 1, Tick{}); }
    void handle(const Tick& /*tick*/, Context& /*ctx*/) { ++*count; }
    void serialize(auto& archive) { archive(*count); }
};

struct Forgetter {
    std::vector<std::uint64_t> kept;
    std::uint64_t forgotten = 0;

    void start(Context& ctx) { ctx.send(0, 1, Tick{}); }
    void handle(const Tick& /*tick*/, Context& /*ctx*/) { kept.push_back(forgotten); }
    void serialize(auto& archive) { archive(kept); }
};

struct Omitter : Forgetter {
    void start(Context& ctx) {
        forgotten = 1;
        Forgetter::start(ctx);
    }
};

TEST_CASE("--sync check names the LP type and the event that is at fault", "[policy]") {
    const auto failure = [](const Build& build) {
        return run_sequentially(build, {.end = 10, .sync = kernel::Sync::check}).outcome.failure;
    };
    const auto first_tick = [](Context& ctx) { ctx.send(0, 1, Tick{}); };
    int calls = 0;
    Random outside(1, 0);
    const Script counts{first_tick, [&](Context& ctx) { ctx.output(std::to_string(++calls)); }};
    const Script draws{first_tick, [&](Context& ctx) { ctx.send(0, outside.uniform(), Tick{}); }};
    const auto blames = [&](const Build& build, const char* type, const char* fault) {
        const std::string text = failure(build);
        for (const char* part : {type, "Tick", fault}) CHECK_THAT(text, mentions(part));
    };
    blames(scripted(1, counts), "Scripted", "hidden state");
    blames(scripted(1, draws), "Scripted", "randomness");
    blames(many<Sharer>(1), "Sharer", "share hidden state");
    blames(many<UndoneHopper<2>>(1), "UndoneHopper", "undo handler");
    blames(many<Omitter>(1), "Omitter", "serialize()");
    CHECK(failure(many<UndoneHopper<1>>(1)).empty());
    CHECK(failure(many<Forgetter>(1)).empty());
}

TEST_CASE("a combination that makes no sense is refused by name", "[policy]") {
    using Trigger = kernel::GvtTrigger::Kind;
    constexpr kernel::Sync conservative = kernel::Sync::conservative;
    kernel::Blueprint model;
    const auto refuses = [&](const Settings& settings, const char* one, const char* other) {
        CHECK_THROWS_AS(settings.check(model, 2), InputError);
        CHECK_THROWS_WITH(settings.check(model, 2), mentions(one) && mentions(other));
    };
    refuses({.skip = 1}, "--skip", "--block");
    refuses({.ltsf_queues = 3}, "--ltsf-queues 3", "--threads");
    refuses({.gvt_trigger = {Trigger::count, 9}, .poll_threshold = 1}, "--poll-threshold", "--gvt-trigger");
    refuses({.window = never, .poll_threshold = 1}, "--poll-threshold", "--window");
    refuses({.sync = conservative}, "--sync conservative", "lookahead");
    model.lookahead = 1;
    refuses({.sync = conservative, .state_period = 4}, "--sync conservative", "--state-period");
    refuses({.sync = conservative, .cancellation = CancellationPolicy::lazy}, "--sync conservative",
            "--cancellation");
    refuses({.sync = conservative, .window = 1}, "--sync conservative", "--window");
    refuses({.sync = conservative, .gvt_trigger = {Trigger::leash, 1}}, "--sync conservative", "leash");
    CHECK_NOTHROW(Settings{.sync = conservative, .ltsf_queues = 2, .block = 2, .skip = 1}.check(model, 2));
}

}  // namespace
}  // namespace weft::test::policies
