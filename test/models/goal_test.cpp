// The goal model under LogGOPS: against closed forms, and against times that LogGOPSim gave.
#include "models/goal/match_queue.hpp"
#include "models/models.hpp"
#include "models/study.hpp"

namespace {
namespace replay {

// LogGOPSim's defaults.
constexpr double overhead = 1500;
constexpr double per_byte = 6;

// From the start of a send until its receiver has taken it in.
double one_way(double bytes) { return 2 * overhead + 2500 + (bytes - 1) * per_byte; }

weft::test::Run attempt(const std::string& schedule, study::Options options = {}) {
    const study::ScratchFile file(schedule);
    options.emplace_back("schedule", file.path);
    return weft::test::run_sequentially(weft::test::configured(goal_model(), options),
                                        study::until(weft::never));
}

// The lines of --output, with spaces between them.
std::string finishes(const std::string& schedule, const study::Options& options = {}) {
    const weft::test::Run run = attempt(schedule, options);
    REQUIRE(run.outcome.failure.empty());
    std::string text = run.output.substr(0, run.output.size() - 1);
    std::ranges::replace(text, '\n', ' ');
    return text;
}

study::Run pattern(const char* name, unsigned hosts, unsigned bytes, study::Options options = {}) {
    options.insert(options.end(),
                   {{"pattern", name}, {"hosts", std::to_string(hosts)}, {"bytes", std::to_string(bytes)}});
    return study::run(goal_model(), options, weft::never);
}

TEST_CASE("goal: a ping-pong takes two one-way times, eager or not") {
    for (const unsigned bytes : {1U, 1000U, 65535U, 65536U}) {
        std::string schedule =
            "num_ranks 2\nrank 0 {\nsend # to 1\nrecv # from 1\n}\n"
            "rank 1 {\na: recv # from 0\nb: send # to 0\nb requires a\n}\n";
        for (std::size_t at = schedule.find('#'); at != std::string::npos; at = schedule.find('#'))
            schedule.replace(at, 1, std::to_string(bytes) + "b");
        const study::Run run{attempt(schedule)};
        CHECK(run["makespan"] == 2 * one_way(bytes));
        CHECK(run["latency_p50"] == one_way(bytes));
        CHECK(run["messages"] == 2);
        CHECK(run["rendezvous_messages"] == (bytes > 65535 ? 2 : 0));
    }
}

TEST_CASE("goal: a binomial broadcast and a ring allreduce take their closed forms") {
    CHECK(pattern("broadcast", 64, 100)["makespan"] == 6 * one_way(100));
    CHECK(pattern("broadcast", 64, 1, {{"g", "10000"}})["makespan"] == 5 * 10'000 + one_way(1));
    CHECK(pattern("ring-allreduce", 10, 10'000)["makespan"] == 18 * one_way(1000));
    CHECK(pattern("ring-allreduce", 10, 1'000'000)["makespan"] == 18 * one_way(100'000));
    CHECK(pattern("doubling-allreduce", 32, 500)["makespan"] == 5 * one_way(500));
    CHECK(pattern("all-to-all", 40, 1)["makespan"] == 2 * 39 * overhead);
}

TEST_CASE("goal: an ideal network takes no time, and a few events for each message") {
    const study::Run run =
        pattern("all-to-all", 64, 100, {{"L", "0"}, {"o", "0"}, {"g", "0"}, {"G", "0"}, {"compute", "7"}});
    CHECK(run["makespan"] == 7);
    CHECK(run.outcome.counters.committed_events < 3 * 64 * 63);
}

TEST_CASE("goal: only a rendezvous makes its sender wait for the receive") {
    const std::string late =
        "num_ranks 2\nrank 0 {\ns: send 101b to 1\nc: calc 7\nc requires s\n}\n"
        "rank 1 {\nc: calc 50000\nr: recv 101b from 0\nr requires c\n}\n";
    CHECK(finishes(late) == "0,1507 1,52100");
    CHECK(finishes(late, {{"S", "100"}}) == "0,50007 1,52100");
    CHECK_THAT(attempt(late).rows, mentions("0:0,1507.0,7.0,1500.0,0.0\n0:1,52100.0,50000.0,2100.0,0.0\n"));
}

TEST_CASE(
    "goal: across CPUs LogGOPSim starts an operation before what it requires, and the causal rules do not") {
    const std::string schedule =
        "num_ranks 2\nrank 0 {\na: calc 9000\nb: calc 9000\nb requires a\n"
        "s: send 1b to 1 cpu 1\ns requires b\ni: calc 5 cpu 2\ni irequires b\n}\n"
        "rank 1 {\nrecv 1b from -1 tag -1\n}\n";
    CHECK(finishes(schedule) == "0,18000 1,5500");
    CHECK(finishes(schedule, {{"rules", "causal"}}) == "0,19500 1,23500");
}

TEST_CASE("goal: a backdated message comes after one that was sent earlier for the same time") {
    const std::string schedule =
        "num_ranks 2\nrank 0 {\na: send 1b to 1 tag 1\nb: calc 1\nb requires a\n"
        "c: send 1b to 1 tag 2 cpu 1 nic 1\nc requires b\n}\n"
        "rank 1 {\nx: recv 1b from 0 tag -1\ny: recv 1b from 0 tag 2\ny requires x\n}\n";
    CHECK(finishes(schedule) == "0,1501 1,5500");
}

TEST_CASE("goal: more than 16 operations that are freed together go in LogGOPSim's order") {
    std::string sends;
    std::string others;
    for (int host = 1; host <= 20; ++host) {
        sends += "send 1b to " + std::to_string(host) + "\n";
        others += "rank " + std::to_string(host) + " {\nrecv 1b from 0\n}\n";
    }
    const std::string scatter = "num_ranks 21\nrank 0 {\n" + sends + "}\n" + others;
    CHECK(finishes(scatter).starts_with("0,30000 1,20500 2,34000 3,32500 4,31000"));
    CHECK(finishes(scatter, {{"rules", "causal"}}).starts_with("0,30000 1,5500 2,7000 3,8500"));
}

TEST_CASE("goal: a deadlock names what waits for what, and a lost message is warned of") {
    const std::string failure = attempt(
                                    "num_ranks 2\nrank 0 {\nfirst: recv 8b from 1 tag 3\nthen: calc 1\n"
                                    "then requires first\n}\nrank 1 {\nbig: send 70000b to 0 tag 4\n}\n")
                                    .outcome.failure;
    CHECK_THAT(failure, mentions("deadlock at host 0: 'first: recv 8b from 1 tag 3'") &&
                            mentions(":3) waits for a message from host 1, with 1 more left") &&
                            mentions("'big: send 70000b to 0 tag 4'") &&
                            mentions("waits for a recv at host 0") &&
                            mentions("no recv has taken a message from host 1 with tag 4"));

    const weft::test::Run lost = attempt("num_ranks 2\nrank 0 {\nsend 8b to 1 tag 9\n}\n");
    CHECK(lost.outcome.failure.empty());
    CHECK(lost.outcome.warnings ==
          std::vector<std::string>{"host 1 never receives a message from host 0 with tag 9"});

    const study::Run cut = study::run(goal_model(), {}, 100);
    CHECK(cut["unfinished_hosts"] == 64);
    CHECK_THAT(cut.outcome.warnings.at(0), mentions("ended before the schedule"));
    CHECK_THAT(attempt("num_ranks 1\n", {{"hosts", "4"}}).outcome.warnings.at(0),
               mentions("do nothing with a --schedule"));
}

TEST_CASE("goal: a match queue finds what a plain search does") {
    struct Item {
        std::uint32_t source, tag, number;
    };
    weft::Random random(1, 0);
    const auto draw = [&random](std::uint32_t count) {
        return random.chance(0.05) ? goal::any : static_cast<std::uint32_t>(random.below(count));
    };
    goal::MatchQueue<Item> queue;
    std::vector<Item> plain;
    for (std::uint32_t number = 0; number < 20'000; ++number) {
        const Item item{draw(50), draw(3), number};
        if (random.chance(number / 1000 % 2 == 0 ? 0.7 : 0.05)) {
            queue.push(item);
            plain.push_back(item);
            continue;
        }
        const auto fits = [](std::uint32_t a, std::uint32_t b) {
            return a == b || a == goal::any || b == goal::any;
        };
        const auto first = std::ranges::find_if(plain, [&](const Item& held) {
            return fits(held.source, item.source) && fits(held.tag, item.tag);
        });
        const std::optional<Item> found = queue.take(item.source, item.tag);
        REQUIRE((found ? found->number : goal::any) == (first == plain.end() ? goal::any : first->number));
        if (found) plain.erase(first);
    }
    CHECK(queue.size() == plain.size());
}

TEST_CASE("goal: one answer with ties, rendezvous and several CPUs") {
    study::check_layouts(goal_model(), {{"schedule", "test/fixtures/goal/every-feature.goal"}}, weft::never);
    study::check_layouts(goal_model(), {{"hosts", "30"}, {"steps", "5"}, {"bytes", "70000"}}, weft::never);
    study::check_engines(goal_model(), {{"pattern", "all-to-all"}, {"hosts", "20"}}, weft::never);
}

}  // namespace replay
}  // namespace
