// Events that could be taken for one another: replacements, replies and halts.
#include <cmath>

#include "kernel/timewarp/hazards/compare.hpp"

namespace weft::test {
namespace {

// One worker runs each LP as far as it can, in turn.
kernel::Settings recklessly() {
    kernel::Settings settings;
    settings.shard_size = 1;
    settings.chain = 1000;
    return settings;
}

// LPs 0 and 1 play ping-pong before time 1. Each ball rolls back LP 1's event at time 1, which tells LP 2,
// far past the window, how many it has seen.
Script rally(std::uint64_t balls) {
    return {3,
            [](Actor&, Context& ctx) {
                if (ctx.self() < 2) tell(ctx, ctx.self(), ctx.self());
            },
            [balls](Actor& actor, std::uint64_t value, Context& ctx) {
                if (ctx.self() == 2) return ctx.output(std::to_string(value));
                if (ctx.now() == 1) return tell(ctx, 2, 1000, actor.count);
                ++actor.count;
                if (value < 2 * balls) tell(ctx, 1 - ctx.self(), 0.4 / static_cast<Time>(balls), value + 1);
            }};
}

TEST_CASE("an event that is replaced more often than there are incarnations arrives once", "[hazard]") {
    const auto [last, balls] = GENERATE(table<std::uint32_t, std::uint64_t>(
        {{1, 50}, {7, 500}, {kernel::Envelope::last_incarnation, 300'000}}));
    Layout layout = seeded(1, 1);
    layout.last_incarnation = last;
    const Comparison all = compare(rally(balls), {{layout, "block", 10}}, recklessly());
    CHECK(all.oracle.output == std::to_string(balls) + "\n");
    CHECK(all.seeded.primary_rollbacks > last);
    CHECK(all.most_pending < 3000);
}

// LP 1 answers LP 0's questions, which a late word from LP 3 changes and moves by one ulp.
struct Echo {
    struct Question {
        std::uint64_t value;
    };
    using Events = weft::Events<std::uint64_t, Question>;
    using Queries = weft::Events<Question>;

    std::uint64_t told = 0;

    static void start(Context& ctx) {
        if (ctx.self() == 0) tell(ctx, 0, 0.4);
        if (ctx.self() == 3) tell(ctx, 3, 0);
    }

    void handle(const std::uint64_t& value, Context& ctx) {
        if (ctx.self() == 2) ctx.output(std::to_string(value));
        if (ctx.self() == 3) value < 200 ? tell(ctx, 3, 1e-4, value + 1) : tell(ctx, 0, 1e-3);
        if (ctx.self() == 0 && ctx.sender() == 3) told = 1;
        if (ctx.self() == 0 && ctx.sender() == 0) ctx.ask(1, told != 0 ? 0.3 : 0.1 * 3, Question{told});
    }

    static void handle(const Question& question, Context& ctx) { tell(ctx, 2, 2, question.value); }
};

TEST_CASE("a query that is sent again one ulp earlier gets a reply of its own", "[hazard]") {
    std::vector<Trial> trials;
    for (std::uint64_t schedule = 1; schedule <= 20; ++schedule) {
        trials.push_back({seeded(2 + schedule % 3, 1, schedule), "block", never});
        trials.back().layout.slow_rank = trials.back().layout.ranks - 1;
    }
    const Comparison all = compare([](Builder& builder) { builder.add<Echo>(4); }, trials);
    CHECK(all.oracle.output == "1\n");
    CHECK(all.seeded.anti_messages >= 2 * trials.size());
}

// LPs 1 to 4 each ask LP 0, and the next sends it an ordinary event; it answers them all for time 10.
struct Desk {
    struct Question {};
    struct Answer {
        LpId to;
    };
    using Events = weft::Events<Question, Answer>;
    using Queries = weft::Events<Question>;

    static void start(Context& ctx) {
        const Time at = 1 + ctx.shared<Time>() * ctx.self();
        if (ctx.self() != 0) ctx.self() == 3 ? ctx.send(0, at, Question{}) : ctx.ask(0, at, Question{});
    }

    static void handle(const Question& /*question*/, Context& ctx) {
        ctx.send_at(1, 10, Answer{ctx.sender()});
    }
    static void handle(const Answer& answer, Context& ctx) { ctx.output(std::to_string(answer.to)); }
};

TEST_CASE("what queries send keeps the order in which it was sent", "[hazard]") {
    const Time apart = GENERATE(1.0, 0x1p-52, 0.0);
    std::vector<Trial> trials;
    for (std::uint64_t schedule = 1; schedule <= 20; ++schedule)
        trials.push_back({seeded(6, 1, schedule), "block", never});
    const Build build = [apart](Builder& builder) {
        builder.share(apart);
        builder.add<Desk>(6);
    };
    const Comparison all = compare(build, trials);
    CHECK(all.oracle.output == "1\n2\n3\n4\n5\n");
    CHECK(all.seeded.primary_rollbacks > 0);
}

// LP 0's event goes to LP 2, until a late word from LP 1 sends it to LP 3 under the same key. Both fail on
// it.
TEST_CASE("the failure of a replaced event is not taken for its replacement's", "[hazard]") {
    const Script script{4,
                        [](Actor&, Context& ctx) {
                            if (ctx.self() < 2) tell(ctx, ctx.self(), ctx.self() == 0 ? 2 : 0.01);
                        },
                        [](Actor& actor, std::uint64_t value, Context& ctx) {
                            if (ctx.self() >= 2) throw std::runtime_error("here");
                            if (ctx.self() == 1) return tell(ctx, value < 50 ? 1 : 0, 0.01, value + 1);
                            ctx.sender() == 1 ? void(actor.count = 1) : tell(ctx, 2 + actor.count, 1);
                        }};
    std::vector<Trial> trials;
    for (std::uint64_t schedule = 1; schedule <= 10; ++schedule) {
        trials.push_back({seeded(2, 1, schedule), "block", never});
        trials.back().layout.parts = {0, 1, 0, 0};
        trials.back().layout.slow_rank = 1;
    }
    kernel::Settings settings;
    settings.event_queue = static_cast<kernel::QueuePolicy>(GENERATE(0, 1, 2, 3, 4));
    const Comparison all = compare(script, trials, settings);
    CHECK_THAT(all.oracle.outcome.failure, mentions("LP 3 "));
    CHECK(all.seeded.secondary_rollbacks > 0);
}

// LP 0's event goes to LP 3, which runs it early; a late word from LP 1 then sends it to LP 2 under the same
// key.
TEST_CASE("a final event does not commit the cancelled one whose key it has", "[hazard]") {
    const Script script{4,
                        [](Actor&, Context& ctx) {
                            if (ctx.self() < 2) tell(ctx, ctx.self(), ctx.self() == 0 ? 20 : 0.1);
                        },
                        [](Actor& actor, std::uint64_t value, Context& ctx) {
                            if (ctx.self() >= 2) return ctx.output(std::to_string(ctx.self()));
                            if (ctx.self() == 1) return tell(ctx, value < 17 ? 1 : 0, 1, value + 1);
                            ctx.sender() == 1 ? void(actor.count = 1) : tell(ctx, 3 - actor.count, 1.5);
                        }};
    const Build build = [&](Builder& builder) {
        builder.lookahead(1);
        script(builder);
    };
    kernel::Settings settings;
    settings.chain = 1;
    std::vector<Trial> trials;
    for (std::uint64_t schedule = 1; schedule <= 200; ++schedule) {
        trials.push_back({seeded(3, 1, schedule), "block", never});
        trials.back().layout.parts = {1, 2, 0, 0};
        trials.back().layout.slow_rank = static_cast<int>(schedule % 4) - 1;
    }
    const Comparison all = compare(build, trials, settings);
    CHECK(all.oracle.output == "2\n");
    CHECK(all.seeded.secondary_rollbacks > 0);
}

}  // namespace
}  // namespace weft::test
