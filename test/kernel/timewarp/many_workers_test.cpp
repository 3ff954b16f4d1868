#include <set>

#include "kernel/timewarp/manager/time_warp.hpp"
#include "support/catch.hpp"
#include "support/harness.hpp"
#include "weft/weft.hpp"

// Settings are written here by naming the few that matter.
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

namespace weft::test {
namespace {

using kernel::Nanos;
using kernel::Settings;
using kernel::ShardId;
using std::chrono::microseconds;

struct Scatterer {
    struct Ball {};

    static void start(Context& ctx) { ctx.send(ctx.self(), ctx.random().exponential(1), Ball{}); }
    static void handle(const Ball& ball, Context& ctx) {
        const LpId to = ctx.random().below(ctx.lp_count());
        ctx.send(to, ctx.shared<Time>() + ctx.random().exponential(1), ball);
    }
};

Build scatterers(LpId count, Time lookahead = 0) {
    return [=](Builder& builder) {
        builder.share(lookahead);
        builder.add<Scatterer>(count);
        if (lookahead > 0) builder.lookahead(lookahead);
    };
}

TEST_CASE("64 real threads give the sequential result", "[many]") {
    const Build build = scatterers(2048, GENERATE(0.0, 0.1));
    // A fixed window keeps all the workers in use.
    const Settings settings{.end = 10, .window = 2};
    const Run run = run_in_parallel(build, {.threads = 64, .driver = Layout::Driver::threads}, settings);
    CHECK(run.result() == run_sequentially(build, settings).result());
    CHECK(run.outcome.counters.rolled_back_events > 0);
}

TEST_CASE("mail that takes relays and gateways gives the sequential result", "[many]") {
    const Layout layout = GENERATE(Layout{.threads = 40}, Layout{.ranks = 36, .threads = 5});
    const Build build = scatterers(2048, GENERATE(0.0, 0.1));
    const Settings settings{.end = 4, .window = 1};
    const Run run = run_in_parallel(build, layout, settings);
    CHECK(run.result() == run_sequentially(build, settings).result());
    CHECK(run.outcome.counters.rolled_back_events > 0);
    CHECK(run.forwarded > run.outcome.counters.committed_events / 2);
}

TEST_CASE("mail reaches any shard in two hops, and a shard posts to few", "[many]") {
    const ShardId shards = GENERATE(17, 100, 256, 1000);
    const kernel::Sharding sharding(kernel::Placement::block(shards, 0, 1), shards, 1);
    const kernel::PeerLanes lanes(shards, 1, 16);
    const kernel::Routes routes(sharding, shards, lanes, 16);
    std::size_t most_hops = 0;
    bool sound = true;
    for (ShardId from = 0; from < shards; from += 7) {
        std::set<ShardId> hops;
        for (ShardId to = 0; to < shards; ++to) {
            const ShardId hop = *hops.insert(routes.from(from).next_hop(to)).first;
            sound &= hop == to || (routes.from(hop).next_hop(to) == to && routes.from(from).is_relay(hop));
        }
        most_hops = std::max(most_hops, hops.size());
    }
    CHECK(sound);
    CHECK(static_cast<double>(most_hops) < 3 * std::sqrt(shards));
}

// A rank that is never run, for its parts.
struct IdleRank {
    IdleRank(unsigned workers, Settings chosen)
        : settings(std::move(chosen)),
          model(blueprint_of(scatterers(1024), settings)),
          job(model, settings, ranks, memory, kernel::Placement::block(1024, 0, 1),
              std::vector<int>(workers, numa::any_node)) {
        job.reshapes = true;
    }

    Settings settings;
    kernel::Blueprint model;
    comm::SoloTransport solo;
    comm::Communicator ranks{solo};
    numa::Memory memory{numa::Allocator::arena, [](const std::string&) {}};
    kernel::Job job;
};

TEST_CASE("a rank settles near the number of workers that is fastest", "[many]") {
    const unsigned fastest = GENERATE(1, 2, 3, 5, 12, 23, 40, 64);
    const IdleRank rank(64, {});
    kernel::WorkerTuner tuner(rank.job);
    kernel::Activity activity;
    constexpr microseconds step(500);
    Nanos now{};
    tuner.restart(activity, now);
    std::map<unsigned, int> steps_with;
    for (int steps = 0; steps < 20'000; ++steps) {
        // Events take a microsecond. Each worker too many gets in the others' way.
        const unsigned workers = tuner.layout().workers;
        const double busy = workers <= fastest ? workers : 1.0 * fastest * fastest / workers;
        const auto events = static_cast<std::uint64_t>(busy * step.count());
        activity = activity.plus({events, 0, events, 1, microseconds(events)});
        now += step;
        ++steps_with[workers];
        if (tuner.review(activity, now)) tuner.restart(activity, now);
    }
    const auto [settled, steps] =
        *std::ranges::max_element(steps_with, {}, [](auto& of) { return of.second; });
    CHECK(settled == Approx(fastest).epsilon(0.15));
    CHECK(steps > 18'000);
}

TEST_CASE("after a round that held the workers, however long, they get their turn", "[many]") {
    const IdleRank rank(2, {.end = 100, .gvt = kernel::GvtPolicy{1}, .window = 10});
    kernel::TimeWarp engine(rank.job);
    kernel::Worker& worker = engine.pool.workers().front();
    for (auto start = engine.pool.for_each_shard(&kernel::ShardRunner::start_lps); !start.step();)
        for (kernel::Worker& each : engine.pool.workers()) each.step();
    engine.pool.let_go();

    kernel::Trigger trigger(engine.state, engine.pool);
    constexpr Nanos ended = std::chrono::seconds(1);
    trigger.round_begins({});
    trigger.round_has_ended(ended);
    CHECK_FALSE(trigger.is_due(ended + microseconds(5000), true));
    worker.step();
    CHECK_FALSE(trigger.is_due(ended + microseconds(100), false));
    CHECK(trigger.is_due(ended + microseconds(5000), false));
}

}  // namespace
}  // namespace weft::test
