#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <numeric>
#include <sstream>
#include <string>
#include <vector>

#include "models/models.hpp"
#include "support/catch.hpp"
#include "support/harness.hpp"

namespace grid_models {
namespace {

using weft::test::Run;
using Flags = std::vector<std::pair<std::string, std::string>>;

// A model, its options written as "name=value name=value", and its end time.
struct Study {
    weft::Model model;
    std::string options;
    std::optional<weft::Time> end{};
    std::optional<weft::Time> warmup{};

    weft::test::Build build() const {
        Flags flags;
        std::istringstream words(options);
        for (std::string word; words >> word;)
            flags.emplace_back(word.substr(0, word.find('=')), word.substr(word.find('=') + 1));
        return weft::test::configured(model, flags);
    }

    Run run(std::uint64_t seed = 1) const {
        weft::kernel::Settings settings;
        settings.end = end;
        settings.seed = seed;
        settings.warmup = warmup;
        Run run = weft::test::run_sequentially(build(), settings);
        REQUIRE(run.outcome.failure.empty());
        return run;
    }

    Run run(const weft::test::Layout& layout) const {
        weft::kernel::Settings settings;
        settings.end = end;
        settings.warmup = warmup;
        return weft::test::run_in_parallel(build(), layout, settings);
    }
};

double get(const Run& run, const std::string& name) { return weft::to_number(run.outcome.results.at(name)); }

// The mean of a result over 16 seeds lies within five standard errors of the theory (Student's t puts
// 0.02% beyond that), and five standard errors are under 5% of it, so that the check has teeth.
void check_mean(const Study& study, const std::string& name, double theory) {
    constexpr int seeds = 16;
    double sum = 0;
    double squares = 0;
    for (int seed = 1; seed <= seeds; ++seed) {
        const double error = get(study.run(seed), name) - theory;
        sum += error;
        squares += error * error;
    }
    const double tolerance = 5 * std::sqrt((squares - sum * sum / seeds) / (seeds - 1) / seeds);
    CAPTURE(study.options, name, theory);
    CHECK(std::abs(sum / seeds) <= tolerance);
    CHECK(tolerance < 0.05 * theory);
}

void check_one_result(const Study& study) {
    const std::string expected = study.run().result();
    std::uint64_t rolled_back = 0;
    for (const auto& [ranks, threads] : {std::pair{1, 2U}, {2, 2U}, {3, 1U}}) {
        CAPTURE(study.options, ranks, threads);
        const Run run = study.run({.ranks = ranks, .threads = threads});
        CHECK(run.result() == expected);
        rolled_back += run.outcome.counters.rolled_back_events;
    }
    CHECK(rolled_back > 0);
}

void check_refused(const weft::Model& model, const Flags& options_and_messages) {
    for (const auto& [options, message] : options_and_messages) {
        const Study study{model, options, 1};
        CHECK_THROWS_AS(study.run(), weft::InputError);
        CHECK_THROWS_WITH(study.run(), mentions(message));
    }
}

std::vector<std::vector<double>> rows_of(const Run& run) {
    std::vector<std::vector<double>> rows;
    std::istringstream lines(run.output);
    for (std::string line; std::getline(lines, line);) {
        if (line.starts_with("time,")) continue;
        std::istringstream fields(line);
        rows.emplace_back();
        for (std::string field; std::getline(fields, field, ',');) rows.back().push_back(std::stod(field));
    }
    return rows;
}

}  // namespace

TEST_CASE("traffic: cars are conserved, and every trip ends") {
    for (const std::string scenario : {"base", "src", "dest", "route"}) {
        CAPTURE(scenario);
        const std::string options = "width=9 height=7 cars=1001 threshold=2 hot-block=2 scenario=" + scenario;
        const Run midway = Study{traffic_model(), options, 15}.run();
        CHECK(get(midway, "cars_on_roads") > 0);
        CHECK(get(midway, "cars_arrived") + get(midway, "cars_at_intersections") +
                  get(midway, "cars_on_roads") ==
              1001);

        const Run whole = Study{traffic_model(), options}.run();
        CHECK(get(whole, "cars_arrived") == 1001);
        CHECK(get(whole, "waits") > 0);
        CHECK(get(whole, "detours") > 0);
        CHECK(get(whole, "trip_hops") == get(whole, "shortest_hops") + 2 * get(whole, "detours"));
    }
}

TEST_CASE("traffic: without congestion a trip takes a shortest path") {
    const Study study{traffic_model(), "width=10 height=5 cars=500 lane-time=0 choice-time=2 road-time=3"};
    const Run run = study.run();
    CHECK(get(run, "waits") == 0);
    CHECK(get(run, "trip_hops") == get(run, "shortest_hops"));
    // Two uniform points of a line of n lie (n^2 - 1) / 3n apart on average.
    const double hops = 99.0 / 30 + 24.0 / 15;
    check_mean(study, "trip_hops", 500 * hops);
    check_mean(study, "mean_trip_time", (2 + 3) * hops);
}

TEST_CASE("traffic: the hot blocks lie in opposite corners") {
    const Study study{traffic_model(),
                      "width=6 height=4 cars=50 scenario=route source-share=1 destination-share=1 detour=0"};
    const Run run = study.run();
    CHECK(get(run, "waits") > 0);
    CHECK(get(run, "trip_hops") == 50 * (5 + 3));
}

TEST_CASE("traffic: Route loads the first half of the LPs and then the second; Base is even") {
    const std::string city = "width=32 height=32 cars=16384 scenario=";
    const std::string share = "southern_share_of_events";
    CHECK(get(Study{traffic_model(), city + "base", 40}.run(), share) == Approx(0.5).margin(0.03));

    const Run early = Study{traffic_model(), city + "route", 80}.run();
    const Run whole = Study{traffic_model(), city + "route"}.run();
    const auto events = [](const Run& run) { return run.outcome.counters.committed_events; };
    const double late_in_south = get(whole, share) * events(whole) - get(early, share) * events(early);
    CHECK(get(early, share) < 0.45);
    CHECK(late_in_south / (events(whole) - events(early)) > 2.0 / 3);
}

TEST_CASE("traffic: each row of the series is a snapshot of all cars") {
    for (const std::string grid : {"width=1 height=1", "width=17 height=1", "width=21 height=13"}) {
        CAPTURE(grid);
        const auto rows = rows_of(Study{traffic_model(), grid + " cars=700 interval=0.25", 10}.run());
        REQUIRE(rows.size() == 39);
        for (std::size_t i = 0; i < rows.size(); ++i) {
            CHECK(rows[i][0] == 0.25 * (i + 1));
            CHECK(rows[i][1] + rows[i][2] + rows[i][3] + rows[i][4] == 700);
        }
        const Run halfway = Study{traffic_model(), grid + " cars=700", 5}.run();
        CHECK(rows[19][1] == get(halfway, "cars_arrived"));
        CHECK(rows[19][4] == get(halfway, "cars_on_roads"));
    }
}

TEST_CASE("pcs: without mobility, blocking follows Engset's formula") {
    for (const auto& [portables, channels] : {std::pair{6, 2}, {12, 5}}) {
        // A caller sees the other portables alone: k of them are busy with a weight C(n - 1, k) load^k.
        const double load = 1.0 / 2;
        double weight = 1;
        double total = 1;
        for (int k = 1; k <= channels; ++k) total += weight *= load * (portables - k) / k;
        const std::string options = "width=1 height=1 move-rate=0 call-time=1 call-interval=2 portables=" +
                                    std::to_string(portables) + " channels=" + std::to_string(channels);
        check_mean({pcs_model(), options, 4000}, "blocking_probability", weight / total);
    }
}

TEST_CASE("pcs: a short run follows Engset's formula once its warm-up is left out") {
    // With a load of 1/5, k of n portables on 4 channels are busy with a weight C(n, k) / 5^k.
    const auto weights = [](int n) {
        std::array<double, 5> weight{1};
        for (int k = 1; k <= 4; ++k) weight.at(k) = weight.at(k - 1) * (n - k + 1) / k / 5;
        const double total = std::accumulate(weight.begin(), weight.end(), 0.0);
        for (double& each : weight) each /= total;
        return weight;
    };
    const std::string cells = "width=16 height=16 move-rate=0 portables=30 channels=4";
    const Study study{pcs_model(), cells, 20, 10};
    check_mean(study, "blocking_probability", weights(29)[4]);
    const auto busy = weights(30);
    check_mean(study, "busy_channels_mean", busy[1] + 2 * busy[2] + 3 * busy[3] + 4 * busy[4]);
    CHECK(get(Study{pcs_model(), cells, 10}.run(), "blocking_probability") < 0.9 * weights(29)[4]);
}

TEST_CASE("pcs: portables and calls are conserved, and portables move at their rate") {
    const Study study{pcs_model(), "width=4 height=3 portables=20 channels=3 move-rate=0.5 interval=10", 50};
    const Run run = study.run();
    CHECK(get(run, "handoff_blocks") > 0);
    CHECK(get(run, "portables_in_cells") + get(run, "portables_moving") == 240);
    CHECK(get(run, "call_attempts") == get(run, "channel_blocks") + get(run, "handoff_blocks") +
                                           get(run, "calls_completed") + get(run, "busy_channels") +
                                           get(run, "calls_in_handoff"));
    const auto rows = rows_of(run);
    REQUIRE(rows.size() == 4);
    for (const auto& row : rows) CHECK(row[1] <= 12 * 3);
    check_mean(study, "moves", 240 * 50 / (2 + 0.05));
}

TEST_CASE("phold: event counts follow renewal theory") {
    // By time T, delays of mean m and variance v give T/m + (v - m^2) / 2m^2 events. Whole-number delays
    // give the same for a T midway between two whole numbers.
    const std::string base = "lps=20 start-events=4 lookahead=1 mean=3 ";
    for (const auto& [options, variance] : {std::pair{"delay=exponential", 4.0},
                                            {"imbalance=event", 4.0},
                                            {"delay=uniform columns=5", 16.0 / 12},
                                            {"delay=poisson columns=5", 2.0}})
        check_mean({phold_model(), base + options, 60.5}, "events", 80 * (60.5 / 3 + (variance - 9) / 18));
}

TEST_CASE("phold: greedy LPs hold twice their share of the events") {
    // An event stays twice as long at each of the 4 greedy LPs of 40, so they see 2/11 of them in the
    // long run. The start, where they have a tenth, costs about 0.3 events of each chain's 500.
    check_mean({phold_model(), "lps=40 start-events=1 imbalance=event", 500}, "heavy_block_events",
               40 * 500 * 2.0 / 11);
}

TEST_CASE("phold: receivers on the torus lie at the mean reach") {
    for (const std::string receiver : {"uniform", "poisson", "exponential"}) {
        const std::string torus = "lps=2000 columns=50 start-events=1 remote=0.75 receiver=" + receiver;
        // Every event but the first of each chain has been sent by a handler; 4 of them run.
        const std::string ties = " lookahead=1 mean=1";
        check_mean({phold_model(), torus + ties + " reach=2", 4.5}, "mean_distance", 0.75 * 2 * 3 / 4);
    }
    const Study adjacent{phold_model(), "lps=12 columns=4 remote=1 lookahead=1 mean=1", 4.5};
    CHECK(get(adjacent.run(), "mean_distance") == 0.75);
}

TEST_CASE("phold: recording the delays leaves the run alone") {
    for (const std::string form : {"lps=20 mean=3 lookahead=1", "lps=20 mean=3 lookahead=1 delay=uniform"}) {
        const Study study{phold_model(), form + " record-delays=true", 20};
        const Run run = study.run();
        CHECK(run.outcome.digest == Study{phold_model(), form, 20}.run().outcome.digest);
        CHECK(get(run, "delay_count") == get(run, "events") + 20 * 16);
        check_mean(study, "delay_mean", 3);
    }
}

TEST_CASE("phold: work takes its time and leaves the result alone") {
    const auto result = [](const std::string& options) {
        return Study{phold_model(), "lps=20 start-events=2 " + options, 10}.run().result();
    };
    CHECK(result("work=200") == result(""));
    CHECK(result("imbalance=work") == result(""));
    CHECK(result("imbalance=combo") == result("imbalance=event"));

    // Lower bounds alone, which no slow machine can break. Each of 10 LPs runs one event; one is heavy.
    const auto milliseconds = [](const std::string& options) {
        const auto begun = std::chrono::steady_clock::now();
        Study{phold_model(), "lps=10 start-events=1 lookahead=1 " + options, 1.5}.run();
        return (std::chrono::steady_clock::now() - begun) / std::chrono::milliseconds(1);
    };
    CHECK(milliseconds("work=1000000") >= 10);
    CHECK(milliseconds("work=1000000 imbalance=work") >= 19);
    CHECK(milliseconds("imbalance=combo heavy-work=10000000") >= 10);
}

TEST_CASE("traffic, pcs and phold's variants: one result on every layout") {
    check_one_result({traffic_model(), "width=9 height=8 cars=600 scenario=route interval=4", 40, 5});
    check_one_result(
        {pcs_model(), "width=6 height=6 portables=12 channels=2 move-rate=0.5 interval=2", 20, 5});
    check_one_result({phold_model(), "lps=60 start-events=4 imbalance=combo", 25});
    check_one_result({phold_model(), "lps=60 start-events=4 record-delays=true", 25, 5});
    const Study torus{phold_model(), "lps=60 columns=6 start-events=4 reach=2 delay=poisson lookahead=0", 25};
    check_one_result(torus);

    std::vector<std::uint32_t> skewed(60, 0);
    std::fill(skewed.begin() + 50, skewed.end(), 1);
    CHECK(torus.run({.ranks = 2, .parts = skewed}).result() == torus.run().result());
}

TEST_CASE("traffic, pcs and phold's variants: impossible parameters are refused by name") {
    check_refused(traffic_model(), {{"width=0", "width"},
                                    {"threshold=0", "threshold"},
                                    {"detour=1.5", "detour"},
                                    {"scenario=jam", "scenario"},
                                    {"height=8 hot-block=9", "--hot-block"},
                                    {"least-road-time=2", "--least-road-time"}});
    check_refused(pcs_model(),
                  {{"height=40000", "height"}, {"call-time=0", "call-time"}, {"move-rate=-1", "move-rate"}});
    check_refused(phold_model(), {{"lps=10 columns=3", "--columns"},
                                  {"reach=2", "--reach"},
                                  {"heavy-work=5", "--heavy-work"},
                                  {"heavy-share=0", "heavy-share"},
                                  {"delay=poisson mean=1e9", "--mean"}});
}

}  // namespace grid_models
