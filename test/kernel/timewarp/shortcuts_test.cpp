// The ways in which the default path avoids speculation's costs.
#include "kernel/timewarp/hazards/compare.hpp"
#include "weft/weft.hpp"

namespace weft::test {
namespace {

struct Hopper {
    struct Hop {};
    std::uint64_t order = 0;

    void start(Context& ctx) { handle({}, ctx); }

    void handle(const Hop& hop, Context& ctx) {
        order = order * 31 + ctx.sender();
        const Time delay = ctx.shared<Time>() + ctx.random().exponential(1);
        ctx.send(ctx.random().below(ctx.lp_count()), delay, hop);
    }

    void finish(Results& results) const { results.add("order", order % 1000); }
};

Build hoppers(LpId lps, Time lookahead) {
    return [=](Builder& builder) {
        builder.share(lookahead);
        builder.lookahead(lookahead);
        builder.add<Hopper>(lps);
    };
}

TEST_CASE("a lone rank with no parallelism to win tries other shapes, and keeps the result") {
    Layout layout = seeded(1, 3);
    layout.reshapes = true;
    const Comparison all = compare(hoppers(6, 0), {{layout}}, until(20'000));
    CHECK(all.seeded.reshapes > 0);
    CHECK(all.seeded.rolled_back_events > 0);
    // One worker with one shard saves nothing.
    CHECK(all.seeded.saved_states < all.seeded.processed_events);
    CHECK(compare(hoppers(6, 0), {{layout, "block", 1}}, until(5000)).seeded.reshapes == 0);
}

// Serialising would lose its count of events.
struct Forgetful : Hopper {
    std::vector<std::uint64_t> events{0};

    void serialize(auto& archive) { archive(order); }

    void handle(const Hop& hop, Context& ctx) {
        ++events.front();
        Hopper::handle(hop, ctx);
    }

    void finish(Results& results) const { results.add("events", events.front()); }
};

TEST_CASE("a change in the number of workers neither makes nor serialises the LPs") {
    Layout layout = seeded(1, 3);
    layout.reshapes = true;
    unsigned made = 0;
    const Build build = [&made](Builder& builder) {
        builder.share(Time{0});
        builder.add<Forgetful>(6, [&made](LpId) {
            ++made;
            return Forgetful();
        });
    };
    const Run run = run_in_parallel(build, layout, until(20'000));
    REQUIRE(run.outcome.counters.reshapes > 0);
    CHECK(made == 6);
    CHECK(run.outcome.results.at("events") == Value(run.outcome.counters.committed_events));
    CHECK(run.outcome.digest == run_sequentially(build, until(20'000)).outcome.digest);
}

TEST_CASE("events inside the lookahead save no state, and those beyond it still roll back") {
    const Comparison all =
        compare(hoppers(200, 1), {{seeded(3, 2), "block", 2}, {seeded(1, 3), "block", 3}}, until(100));
    CHECK(all.seeded.saved_states < all.seeded.processed_events);
    CHECK(all.seeded.rolled_back_events > 0);
    // Only until GVT has moved by the window's width is the lookahead not used in full.
    const Comparison inside = compare(hoppers(200, 1), {{seeded(3, 2), "block", 0.5}}, until(100));
    CHECK(inside.seeded.saved_states < inside.committed() / 100);
}

// Every hop takes a whole time, from a least one on.
struct Ticker : Hopper {
    void start(Context& ctx) { handle({}, ctx); }

    void handle(const Hop& hop, Context& ctx) {
        order = order * 31 + ctx.sender();
        const LpId to = ctx.random().below(ctx.lp_count());
        ctx.send(to, ctx.shared<Time>() + static_cast<Time>(ctx.random().below(3)), hop);
    }
};

TEST_CASE("events of GVT's time and depth save no state, unless the program may stop a run") {
    const auto tickers = [](Time least_delay) -> Build {
        return [=](Builder& builder) {
            builder.share(least_delay);
            builder.add<Ticker>(600);
        };
    };
    Layout layout = seeded(1, 3);
    const Comparison careful = compare(tickers(1), {{layout, "block", 0}}, until(30));
    CHECK(careful.seeded.saved_states == careful.committed());
    layout.may_stop = false;
    // Only until events have been timed does it save any.
    CHECK(compare(tickers(1), {{layout, "block", 0}}, until(30)).seeded.saved_states <
          careful.committed() / 20);
    layout.ranks = 3;
    const Comparison on_ranks = compare(tickers(0), {{layout, "round-robin"}}, until(30));
    CHECK(on_ranks.seeded.saved_states < on_ranks.seeded.processed_events);
    CHECK(on_ranks.seeded.rolled_back_events > 0);
    // Other tests in this program call stop().
    CHECK(blueprint_of(tickers(1), {}).may_stop);
}

}  // namespace
}  // namespace weft::test
