// Small cases of order, randomness and size that other simulators have got wrong.
#include "kernel/timewarp/hazards/compare.hpp"

namespace weft::test {
namespace {

void write_value(Actor& /*actor*/, std::uint64_t value, Context& ctx) { ctx.output(std::to_string(value)); }

TEST_CASE("eight senders that hit one LP at one time keep their order under any partition", "[hazard]") {
    const Script script{9,
                        [](Actor&, Context& ctx) {
                            if (ctx.self() != 0) tell(ctx, ctx.self(), 9 - ctx.self());
                        },
                        [](Actor& actor, std::uint64_t value, Context& ctx) {
                            if (ctx.self() == 0) return write_value(actor, value, ctx);
                            ctx.send_at(0, 10, std::uint64_t{ctx.self()} * 10 + 9);
                            ctx.send_at(0, 10, std::uint64_t{ctx.self()} * 10);
                        }};
    std::vector<Trial> trials = usual_trials(9);
    for (unsigned senders = 0; senders < 256; ++senders) {
        Layout layout = seeded(2, 1, senders);
        for (LpId lp = 0; lp < 9; ++lp) layout.parts.push_back(senders << 1 >> lp & 1);
        trials.push_back({layout, "block", never});
    }
    kernel::Settings settings;
    settings.allocator = numa::Allocator::system;
    const Comparison all = compare(script, trials, settings);
    CHECK(all.oracle.output == "19\n10\n29\n20\n39\n30\n49\n40\n59\n50\n69\n60\n79\n70\n89\n80\n");
    CHECK(all.seeded.primary_rollbacks > 0);
}

// LPs 1 to 3 each send to LP 0 for time 10. LP 4 is slow to tell LP 2 not to, and slower to write to LP 0.
TEST_CASE("of three equal-time events one is cancelled, and then a straggler arrives", "[hazard]") {
    constexpr std::uint64_t veto = 99;
    const Script script{5,
                        [](Actor&, Context& ctx) {
                            if (ctx.self() != 0) tell(ctx, ctx.self(), ctx.self() == 4 ? 1 : 5);
                        },
                        [](Actor& actor, std::uint64_t value, Context& ctx) {
                            if (ctx.self() == 0) {
                                write_value(actor, value, ctx);
                            } else if (ctx.self() == 4) {
                                if (value == 0) tell(ctx, 2, 1, veto);
                                value < 60 ? tell(ctx, 4, 0.125, value + 1) : tell(ctx, 0, 0.5, 4);
                            } else if (value == veto) {
                                actor.count = 1;
                            } else if (actor.count == 0) {
                                tell(ctx, 0, 5, ctx.self());
                            }
                        }};
    std::vector<Trial> trials = usual_trials(5);
    for (std::uint64_t schedule = 1; schedule <= 10; ++schedule) {
        trials.push_back({seeded(5, 1, schedule), "block", never});
        trials.back().layout.slow_rank = 4;
    }
    const Comparison all = compare(script, trials);
    CHECK(all.oracle.output == "4\n1\n3\n");
    CHECK(all.seeded.primary_rollbacks > 0);
    CHECK(all.seeded.secondary_rollbacks > 0);
}

TEST_CASE("half of all sends land at or past the end time", "[hazard]") {
    const auto past_end = [](Actor& actor, Context& ctx) {
        ctx.send_at(actor.hash % ctx.lp_count(), 100 + static_cast<Time>(actor.hash % 3), actor.hash);
    };
    const Comparison all = compare(hopping(12, past_end), until(100));
    CHECK(all.committed() == run_sequentially(hopping(12), until(100)).outcome.counters.committed_events);
    CHECK(all.seeded.rolled_back_events > 500);
}

TEST_CASE("a chain of 10,000 zero-delay hops crosses ranks", "[hazard]") {
    const Comparison all =
        compare(relay(6, 10'000, 0), {{seeded(2, 1), "round-robin"}, {seeded(3, 2)}, {threaded(1, 2)}});
    CHECK(all.committed() == 10'001);
    CHECK(all.oracle.outcome.gvt == 1);
    CHECK(all.seeded.remote_events == 15'000);
}

TEST_CASE("a delay that vanishes in a double is ordered as a zero delay", "[hazard]") {
    const auto with_delay = [](Time delay) {
        return Script{6, [](Actor&, Context& ctx) { tell(ctx, ctx.self(), 1e9, 30); },
                      [delay](Actor& actor, std::uint64_t left, Context& ctx) {
                          ctx.output(std::to_string(actor.hash));
                          if (left > 0) tell(ctx, (actor.hash + ctx.sender()) % 6, delay, left - 1);
                      }};
    };
    const Comparison all = compare(with_delay(1e-9));
    CHECK(all.oracle.result() == run_sequentially(with_delay(0)).result());
    CHECK(all.committed() == 186);
    CHECK(all.seeded.rolled_back_events > 0);
}

TEST_CASE("random draws at start-up, and a varying number per event, roll back", "[hazard]") {
    const auto draw = [](Actor& actor, Context& ctx) {
        Random& random = ctx.random();
        for (auto draws = random.below(9); draws > 0; --draws)
            actor.hash += random.poisson(2) + std::bit_cast<std::uint64_t>(random.normal(0, 1));
    };
    Script script = hopping(10, draw);
    script.start = [draw](Actor& actor, Context& ctx) {
        draw(actor, ctx);
        hop(actor, ctx);
    };
    kernel::Settings settings = until(60);
    const Comparison all = compare(script, settings);
    CHECK(all.seeded.rolled_back_events > 0);
    ++settings.seed;
    CHECK(run_sequentially(script, settings).outcome.digest != all.oracle.outcome.digest);
}

TEST_CASE("LP counts need not divide by the ranks, and ranks or threads may have no LP", "[hazard]") {
    const LpId lps = GENERATE(1U, 2U, 7U, 13U);
    std::vector<Trial> trials = usual_trials(lps);
    trials.push_back({seeded(9, 4), "round-robin"});
    trials.push_back({threaded(3, 3)});
    CHECK(compare(hopping(lps), trials, until(10)).committed() > lps);
}

TEST_CASE("payloads of 0 B, 8 B, 64 KB and 4 MB travel in one model", "[hazard]") {
    const Build build = [](Builder& builder) { builder.add<Courier>(3); };
    const Comparison all = compare(
        build, {{seeded(3, 1), "block", never}, {seeded(1, 3), "block", never}, {threaded(2, 2)}}, until(20));
    CHECK(all.result("largest_payload") == 4 << 20);
    CHECK(all.seeded.rolled_back_events > 0);
}

// Its state grows by 64 KB with each event, up to 1 MB.
struct Hoarder {
    static constexpr std::size_t step = 8192;
    Actor actor;
    std::vector<std::uint64_t> hoard;

    void serialize(auto& archive) { archive(actor, hoard); }
    void start(Context& ctx) const { hop(actor, ctx); }

    void handle(const std::uint64_t& value, Context& ctx) {
        hoard.resize(std::min(hoard.size() + step, 16 * step), value);
        actor.hash = hoard[value % hoard.size()] = fold(actor.hash + hoard[actor.hash % hoard.size()], value);
        hop(actor, ctx);
    }

    void finish(Results& results) const {
        std::uint64_t hash = 0;
        for (const std::uint64_t word : hoard) hash = fold(hash, word);
        results.add("hash", hash >> 32);
        results.min("bytes", hoard.size() * sizeof hash);
    }
};

TEST_CASE("state that grows to 1 MB is rolled back", "[hazard]") {
    const Build build = [](Builder& builder) { builder.add<Hoarder>(3); };
    const Comparison all =
        compare(build, {{seeded(3, 1), "block", never}, {seeded(1, 3)}, {threaded(2, 2)}}, until(30));
    CHECK(all.result("bytes") == 1 << 20);
    CHECK(all.seeded.rolled_back_events > 10);
}

TEST_CASE("a result that passes 2^32 stays exact", "[hazard]") {
    // Odd, and so large that the sum does not fit a double either.
    constexpr std::uint64_t step = (std::uint64_t{1} << 50) + (std::uint64_t{1} << 31) + 1;
    const Comparison all =
        compare(hopping(6, [](Actor& actor, Context&) { actor.count += step; }), until(30));
    CHECK(all.committed() > 100);
    CHECK(all.result("count") == all.committed() * step);
}

// The indices of a history pass 2^32 in every run, and the identity tests run out of incarnations.
TEST_CASE("the kernel's counters pass 2^32 and stay exact", "[hazard]") {
    constexpr std::uint64_t nearly = 0xffff'fff0;
    const Script script = hopping(12);
    Layout layout = seeded(2, 2);
    layout.requests = [](std::uint64_t) { return kernel::Requests(); };
    Saved saved = *run_sequentially(script, until(1), layout).checkpoint;
    layout.resume_from = &saved;
    const auto resumed = [&] {
        return run_trial(script, {layout, "block", never}, until(60)).outcome.counters;
    };
    const kernel::Counters from_few = resumed();
    REQUIRE(from_few.rolled_back_events > 16);
    for (const kernel::CounterField& field : kernel::counter_fields)
        saved.position.totals.counters.*field.member += nearly;
    const kernel::Counters from_many = resumed();
    for (const kernel::CounterField& field : kernel::counter_fields) {
        CAPTURE(field.name);
        CHECK(from_many.*field.member == from_few.*field.member + nearly);
    }
    CHECK(from_many.committed_events > std::uint64_t{1} << 32);
}

}  // namespace
}  // namespace weft::test
