// Models that keep standard containers in their state and events: on every layout, across a resume, and
// under --sync check.
#include <forward_list>
#include <random>
#include <stack>

#include "test/kernel/api/saved_types.hpp"
#include "test/kernel/timewarp/hazards/compare.hpp"

namespace weft::test::containers {
namespace {

using saved::Job;

template <class Lp>
Build lps_of(LpId count) {
    return [count](Builder& builder) { builder.add<Lp>(count); };
}

Run checked(const Build& build) {
    kernel::Settings settings = until(30);
    settings.sync = kernel::Sync::check;
    return run_sequentially(build, settings);
}

std::string check_failure(const Build& build) { return checked(build).outcome.failure; }

// Every job passes through each waiting line, and the output shows the order in which they leave.
struct Desk {
    using Batch = std::multimap<int, int>;

    std::multiset<Job> line;
    std::priority_queue<Job> heap;
    std::unordered_multimap<int, int> by_rank;
    std::stack<int> pile;
    std::forward_list<int> recent;
    std::discrete_distribution<int> ranks;

    void serialize(auto& archive) { archive(line, heap, by_rank, pile, recent, ranks); }

    void start(Context& ctx) {
        ranks = {0.1, 0.7, ctx.random().uniform()};
        ctx.send(ctx.self(), 1, Batch{{0, 1}, {0, 2}, {0, 3}});
    }

    void handle(const Batch& batch, Context& ctx) {
        for (const auto& [rank, id] : batch) {
            line.insert({rank, id});
            heap.push({rank, id});
            by_rank.emplace(rank, id);
            pile.push(id);
            recent.push_front(id);
        }
        const Job first = *line.begin();
        const int peer = by_rank.equal_range(first.rank).first->second;
        for (const int id : {first.id, heap.top().id, peer, pile.top(), recent.front()})
            ctx.output(std::to_string(id));
        line.erase(line.begin());
        heap.pop();
        pile.pop();

        std::minstd_rand engine(ctx.random().bits());
        Batch next;
        for (int i = 0; i < 3; ++i) {
            const int rank = ranks(engine);
            next.emplace(rank, ctx.random().below(1000));
        }
        const auto to = ctx.random().below(ctx.lp_count());
        ctx.send(to, ctx.random().exponential(1), next);
    }
};

TEST_CASE("containers: equal keys leave in one order on every layout, and across a resume") {
    const Build build = lps_of<Desk>(12);
    const Run oracle = compare(build, usual_trials(12), until(30)).oracle;
    CHECK(oracle.output.starts_with("1\n"));
    CHECK(check_failure(build).empty());

    Layout keeping;
    keeping.requests = [](std::uint64_t /*round*/) { return kernel::Requests(); };
    const Run half = run_sequentially(build, until(15), keeping);
    REQUIRE(half.checkpoint);
    for (Layout layout : {seeded(2, 2), threaded(1, 2)}) {
        layout.resume_from = &*half.checkpoint;
        CHECK(run_in_parallel(build, layout, until(30)).result() == oracle.result());
    }
}

enum class Use { by_key, in_handler, in_finish };

using Flows = std::unordered_map<std::uint64_t, double>;

template <Use How, int Keys>
struct Router {
    std::vector<std::unordered_map<int, Flows>> tables{1};

    void serialize(auto& archive) { archive(tables); }
    void start(Context& ctx) { ctx.send(0, 1, Flows{}); }

    void handle(const Flows& /*last*/, Context& ctx) {
        const int port = ctx.random().chance(0.5) ? 1 : 0;
        Flows& flows = tables.front()[port];
        const std::uint64_t key = ctx.random().below(Keys);
        flows[key] += ctx.random().uniform();
        if (How == Use::in_handler) ctx.output(std::to_string(flows.begin()->first));
        ctx.send(0, 1, flows);
    }

    void finish(Results& results) const {
        double decayed = 0;
        for (const auto& [key, bytes] : tables.front().at(0)) {
            results.add("bytes", bytes);
            decayed = decayed / 2 + bytes;
        }
        if (How == Use::in_finish) results.add("decayed", decayed);
    }
};

struct FirstKeyReader {
    void start(Context& ctx) { ctx.send(0, 1, Flows{{1, 0}, {2, 0}}); }
    void handle(const Flows& flows, Context& ctx) { ctx.output(std::to_string(flows.begin()->first)); }
};

struct Toggler {
    std::unordered_set<int> open{1, 2, 3};

    void serialize(auto& archive) { archive(open); }
    void start(Context& ctx) { ctx.send(0, 1, 0); }
    void undo(int key, Undo& /*undo*/) { toggle(key); }

    void handle(int key, Context& ctx) {
        toggle(key);
        ctx.send(0, 1, static_cast<int>(ctx.random().below(5)));
    }

    void toggle(int key) {
        if (open.erase(key) == 0) open.insert(key);
    }
};

TEST_CASE("containers: --sync check accepts an unordered container that is used by key") {
    const Build build = lps_of<Router<Use::by_key, 100>>(1);
    CHECK(checked(build).result() == run_sequentially(build, until(30)).result());
    CHECK(check_failure(lps_of<Toggler>(1)).empty());
}

TEST_CASE("containers: --sync check catches a use of their order, even with two keys") {
    const auto order = mentions("order of an unordered container");
    CHECK_THAT(check_failure(lps_of<Router<Use::in_handler, 2>>(1)), order && mentions("handling"));
    CHECK_THAT(check_failure(lps_of<Router<Use::in_finish, 2>>(1)), order && mentions("finishing"));
    CHECK_THAT(check_failure(lps_of<FirstKeyReader>(1)), order && mentions("FirstKeyReader"));
}

struct LosesComparator {
    std::set<int, bool (*)(int, int)> keys;

    void serialize(auto& archive) { archive(keys); }
    void handle(int /*key*/, Context& /*ctx*/) {}

    void start(Context& ctx) {
        keys = decltype(keys)({1, 2}, [](int a, int b) { return a < b; });
        ctx.send(0, 1, 0);
    }
};

TEST_CASE("containers: --sync check names an LP that cannot be rebuilt") {
    CHECK_THAT(check_failure(lps_of<LosesComparator>(1)),
               mentions("LosesComparator") && mentions("comparator"));
}

}  // namespace
}  // namespace weft::test::containers
