// The balancing strategies on made-up loads, and queries and lookahead on models of a few LPs.
#include <numeric>

#include "kernel/timewarp/balance/strategy.hpp"
#include "kernel/timewarp/hazards/compare.hpp"
#include "support/network.hpp"

namespace weft::test {
namespace {

// LPs in blocks of equal length on the ranks.
struct Population {
    int ranks;
    std::vector<double> loads;
    std::vector<kernel::Flow> flows{};

    int home(LpId lp) const { return static_cast<int>(kernel::block_of(lp, loads.size(), ranks)); }
};

struct Plan {
    std::vector<int> rank_of;
    std::size_t moved = 0;
    double imbalance = 0;
    std::uint64_t most_messages = 0;
};

Plan plan_with(const std::string& name, const Population& population) {
    const auto names = kernel::balance_names();
    const auto policy = static_cast<kernel::BalancePolicy>(std::ranges::find(names, name) - names.begin());
    const double total = std::accumulate(population.loads.begin(), population.loads.end(), 0.0);
    Plan plan;
    std::vector<kernel::RankLoad> shares(population.ranks);
    for (LpId lp = 0; lp < population.loads.size(); ++lp)
        shares[plan.rank_of.emplace_back(population.home(lp))].lps.push_back(
            {lp, population.loads[lp] / total});
    for (const kernel::Flow& flow : population.flows) shares[population.home(flow.to)].flows.push_back(flow);

    kernel::Nanos now{};
    Network network(population.ranks, 1, {}, [&now] { return now += std::chrono::microseconds(1); });
    std::deque<comm::Communicator> ranks;
    std::deque<comm::Task<std::vector<kernel::Move>>> tasks;
    for (int rank = 0; rank < population.ranks; ++rank)
        tasks.push_back(
            kernel::strategy_for(policy).plan(ranks.emplace_back(network.transport(rank)), shares[rank], 1));
    std::vector<bool> done(population.ranks);
    while (std::find(done.begin(), done.end(), false) != done.end()) {
        for (int rank = 0; rank < population.ranks; ++rank) {
            ranks[rank].poll();
            done[rank] = done[rank] || tasks[rank].step();
        }
    }

    std::vector<int> mentions(population.loads.size());
    for (int rank = 0; rank < population.ranks; ++rank) {
        plan.most_messages = std::max(plan.most_messages, ranks[rank].control_messages());
        for (const auto [lp, to] : tasks[rank].result()) {
            ++mentions[lp];
            plan.moved += to != std::exchange(plan.rank_of[lp], to) ? 1 : 0;
        }
    }
    CHECK(std::ranges::max(mentions) <= 1);
    std::vector<double> loads(population.ranks);
    for (LpId lp = 0; lp < population.loads.size(); ++lp) loads.at(plan.rank_of[lp]) += population.loads[lp];
    plan.imbalance = std::ranges::max(loads) * population.ranks / total;
    return plan;
}

TEST_CASE("each strategy spreads the load of one rank over all, in few messages") {
    const std::string name = GENERATE("greedy", "refine", "gossip", "mincut");
    const unsigned ranks = GENERATE(2U, 3U, 7U, 33U);
    CAPTURE(name, ranks);
    Population population{static_cast<int>(ranks), std::vector<double>(std::size_t{600} * ranks)};
    Random random(ranks, 0);
    for (LpId lp = 0; lp < 600; ++lp) population.loads[lp] = random.uniform(1, 2);
    const Plan plan = plan_with(name, population);
    CHECK(plan.imbalance < 1.15);
    CHECK(plan.most_messages <= 9 * std::bit_width(ranks));
    if (name != "mincut") CHECK(plan.moved <= 600);
}

TEST_CASE("refine and gossip move little more than the surplus, and greedy half of all") {
    Population population{4, std::vector<double>(1000, 1)};
    std::fill_n(population.loads.begin(), 250, 2);  // the surplus is 94 of these
    CHECK(plan_with("refine", population).moved < 100);
    CHECK(plan_with("gossip", population).moved < 200);
    CHECK(plan_with("greedy", population).moved > 500);
}

TEST_CASE("mincut shifts the borders of a chain, and keeps unheard LPs with their neighbours") {
    Population population{3, std::vector<double>(3000, 1)};
    std::fill_n(population.loads.begin(), 1000, 1.5);
    for (LpId lp = 1; lp < 3000; ++lp)
        if (lp % 10 > 3) population.flows.push_back({lp - 1, lp, 1});
    for (LpId lp = 10; lp < 3000; lp += 10) population.flows.push_back({lp - 1, lp + 3, 1});
    const Plan plan = plan_with("mincut", population);
    int borders = 0;
    for (LpId lp = 1; lp < 3000; ++lp) borders += plan.rank_of[lp] != plan.rank_of[lp - 1] ? 1 : 0;
    CHECK(plan.imbalance < 1.05);
    CHECK(borders <= 8);
    CHECK(plan.moved < 1500);
}

// LP 0 has the value. It and LP 1 are on a fast rank, and LP 2 is on a slow one.
struct Gauge {
    struct Raise {};
    struct Read {};
    struct Go {};
    using Events = weft::Events<Raise, Read, Go>;
    using Queries = weft::Events<Read>;

    struct Errand {
        LpId lp;
        Time arrival;
        bool reads;
    };
    using Errands = std::vector<Errand>;

    std::uint64_t value = 0;

    static void start(Context& ctx) { ctx.send(ctx.self(), 1, Go{}); }

    static void handle(const Go& /*go*/, Context& ctx) {
        for (const auto [lp, arrival, reads] : ctx.shared<Errands>()) {
            if (lp == ctx.self() && reads) ctx.ask(0, arrival - ctx.now(), Read{});
            if (lp == ctx.self() && !reads) ctx.send_at(0, arrival, Raise{});
        }
    }

    void handle(const Raise& /*raise*/, Context& /*ctx*/) { ++value; }
    void handle(const Read& /*read*/, Context& ctx) const { ctx.output(std::to_string(value)); }
};

Run run_errands(const Gauge::Errands& errands) {
    kernel::Settings settings;
    settings.window = never;
    settings.state_period = 1;
    const auto build = [&](Builder& builder) {
        builder.share(errands);
        builder.add<Gauge>(3);
    };
    const Layout layout{
        .ranks = 2, .message_delay = std::chrono::microseconds(300), .parts = {0, 0, 1}, .slow_rank = 1};
    return run_in_parallel(build, layout, settings);
}

TEST_CASE("a late query reads the past, saves nothing and rolls nothing back") {
    const Run run = run_errands({{1, 5, false}, {1, 15, false}, {1, 20, false}, {2, 10, true}});
    CHECK(run.output == "1\n");
    CHECK(run.outcome.counters.late_queries == 1);
    CHECK(run.outcome.counters.rolled_back_events == 0);
    CHECK(run.outcome.counters.saved_states == run.outcome.counters.processed_events - 1);
}

// LP 0 ticks, and answers the others, who ask again when they hear from it.
struct Server {
    struct Tick {};
    struct Read {};
    struct Value {
        std::uint64_t ticks;
    };
    using Events = weft::Events<Tick, Read, Value>;
    using Queries = weft::Events<Read>;

    std::uint64_t count = 0;

    static void start(Context& ctx) { ctx.send(ctx.self(), 1, Tick{}); }

    void handle(const Tick& tick, Context& ctx) {
        ++count;
        if (ctx.self() != 0) ctx.ask(0, static_cast<Time>(ctx.random().below(8)) / 4, Read{});
        ctx.send(ctx.self(), ctx.self() == 0 ? 0.25 : ctx.random().exponential(1), tick);
    }
    void handle(const Read& /*read*/, Context& ctx) const {
        if (ctx.random().chance(0.3)) ctx.send(ctx.sender(), 1, Value{count});
    }
    void handle(const Value& value, Context& /*ctx*/) { count = count * 31 + value.ticks; }

    void finish(Results& results) const { results.add("count", count % 1000); }
};

TEST_CASE("many late queries find their places in a long history") {
    kernel::Settings settings = until(60);
    settings.state_period = GENERATE(0, 5);
    std::vector<Trial> trials;
    for (std::uint64_t schedule = 1; schedule <= 4; ++schedule) {
        Layout layout = seeded(3, 1 + schedule % 2, schedule);
        layout.slow_rank = 2;
        trials.push_back({layout, "block", 20});
    }
    const Comparison all = compare([](Builder& builder) { builder.add<Server>(24); }, trials, settings);
    CHECK(all.seeded.late_queries > 1000);
    CHECK(all.seeded.rolled_back_events > 0);
}

TEST_CASE("an early query is redone only for a change before it") {
    const auto after = [](Gauge::Errand straggler) {
        const Run run = run_errands({{1, 10, true}, straggler});
        return std::pair(run.output, static_cast<int>(run.outcome.counters.rolled_back_events));
    };
    CHECK(after({2, 5, false}) == std::pair<std::string, int>("1\n", 1));
    CHECK(after({2, 15, false}) == std::pair<std::string, int>("0\n", 0));
    CHECK(after({2, 5, true}) == std::pair<std::string, int>("0\n0\n", 0));
}

TEST_CASE("a send below the lookahead names the LP, and a model without one is refused") {
    kernel::Settings settings;
    settings.sync = kernel::Sync::conservative;
    const auto hasty = [](Builder& builder) {
        builder.lookahead(1);
        Script{4, [](Actor& /*actor*/, Context& ctx) { tell(ctx, ctx.self(), 3); },
               [](Actor& /*actor*/, std::uint64_t /*value*/, Context& ctx) {
                   if (ctx.self() == 2) tell(ctx, 0, 0.5);
               }}(builder);
    };
    const std::string failure = run_in_parallel(hasty, {.ranks = 2}, settings).outcome.failure;
    CHECK(failure.find("LP 2") != std::string::npos);
    CHECK(failure.find("below the model's lookahead of 1") != std::string::npos);
    CHECK(run_sequentially(hasty).outcome.failure == failure);
    CHECK_THROWS_AS(run_in_parallel(relay(4, 10, 1), {.ranks = 2}, settings), InputError);
}

}  // namespace
}  // namespace weft::test
