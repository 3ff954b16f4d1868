#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "kernel/daemon/inputs/inputs.hpp"
#include "models/epidemic/network.hpp"
#include "models/models.hpp"
#include "study.hpp"

namespace {

constexpr const char* valley = "configs/scenarios/valley.txt";

// The rows of the curve: time, the six states, travelling, cases.
std::vector<std::vector<double>> curve_of(const study::Run& run) {
    const weft::TextFile file("curve", run.output);
    std::vector<std::vector<double>> rows;
    for (const auto [number, text] : file.lines()) {
        if (text.starts_with("time")) continue;
        auto& row = rows.emplace_back();
        for (weft::Fields fields(text); !fields.done();)
            row.push_back(file.real_number(number, fields.next(), "x"));
    }
    return rows;
}

// Also requires that the graph is undirected and simple.
std::size_t links_of(const epidemic::Neighbours& graph) {
    std::set<std::pair<weft::LpId, weft::LpId>> ends;
    bool simple = true;
    for (weft::LpId a = 0; a < graph.size(); ++a)
        for (const weft::LpId b : graph[a]) simple = a != b && ends.emplace(a, b).second && simple;
    REQUIRE(simple);
    REQUIRE(std::ranges::all_of(ends, [&](auto end) { return ends.contains({end.second, end.first}); }));
    return ends.size() / 2;
}

}  // namespace

TEST_CASE("epidemic: people are conserved") {
    for (const char* network : {"watts-strogatz", "barabasi-albert"}) {
        const auto run = study::run(
            epidemic_model(),
            {{"locations", "600"}, {"network", network}, {"travel-until", "1000"}, {"interval", "200"}},
            1400);
        const auto curve = curve_of(run);
        REQUIRE(curve.size() == 7);
        for (const auto& row : curve) CHECK(std::accumulate(row.begin() + 1, row.begin() + 8, 0.0) == 12'000);
        CHECK(curve[3][7] > 0);
        CHECK(run["travelling"] == 0);
        CHECK(run["cases"] > 0);
        CHECK(run["uninfected"] == 12'000 - 24 - run["cases"] - run["resisted"]);
    }
}

TEST_CASE("epidemic: without transmissibility there are no new cases") {
    const auto run = study::run(epidemic_model(),
                                {{"locations", "50"},
                                 {"infected", "0.1"},
                                 {"transmissibility", "0"},
                                 {"degree", "0"},
                                 {"interval", "200"}},
                                800);
    CHECK(run["cases"] + run["resisted"] == 0);
    // The first cases are latent for 200, then infectious for 400.
    CHECK_THAT(run.output, mentions("0,900,100,0,0,0,0,0,0\n200,900,0,0,100,0,0,0,0\n"
                                    "400,900,0,0,100,0,0,0,0\n600,900,0,0,0,0,100,0,0\n"));
}

// With n uninfected and m first cases, the share z of the n that is ever infected solves
// 1 - z = exp(-b (m 400 + n z E[W])), where b is the transmissibility and W is a person's infectivity
// summed over time: 400 by way of latent, 0.3 * 100 + 0.5 * 200 = 130 by way of incubating, 0 if it
// resists. The variance of z is z (1 - z) (1 + (1 - z) (b n)^2 Var W) / (n (1 - (1 - z) b n E[W])^2).
TEST_CASE("epidemic: one large location meets the final-size equation") {
    constexpr double n = 19'900, m = 100, b = 4e-7;
    const auto check = [](study::Options options, double latent, double resists) {
        options.insert(
            options.end(),
            {{"locations", "1"}, {"people", "20000"}, {"infected", "0.005"}, {"transmissibility", "4e-7"}});
        const auto run = study::run(epidemic_model(), options, 20'000);
        REQUIRE(run["uninfected"] + run["recovered"] == n + m);

        const double incubating = 1 - latent - resists;
        const double mean = 400 * latent + 130 * incubating;
        const double variance = 400 * 400 * latent + 130 * 130 * incubating - mean * mean;
        double z = 1;
        for (int i = 0; i < 200; ++i) z = 1 - std::exp(-b * (m * 400 + n * z * mean));
        const double deviation = std::sqrt(z * (1 - z) * (1 + (1 - z) * b * n * b * n * variance) / n) /
                                 (1 - (1 - z) * b * n * mean);
        const double infections = run["cases"] + run["resisted"];
        CHECK(infections / n == Approx(z).margin(4 * deviation));
        CHECK(run["resisted"] / infections ==
              Approx(resists).margin(4 * std::sqrt(resists * (1 - resists) / infections)));
    };
    check({{"vaccinated", "0"}, {"latent-unvaccinated", "1"}}, 1, 0);
    check({{"vaccinated", "0.4"}}, 0.6 * 0.7 + 0.4 * 0.1, 0.4 * 0.6);
}

TEST_CASE("epidemic: susceptibility and travel time decide who falls ill, and when") {
    // Certain infection, for all but the person of susceptibility 0.
    const std::string disease = "1\n1000,1\n1,0\n1,0\n1,0\n1,0,0\n1\n1\nr,2\n";
    {
        const study::ScratchFile file("Watts-Strogatz,0,0\n" + disease +
                                      "a,1,1,3\n1,1,0,1\n2,0,0,0\n3,1,0,0\nb,1,1,1\n4,1,0,0\n");
        const auto run = study::run(epidemic_model(), {{"scenario", file.path}}, 10);
        CHECK(run["cases"] == 1);
        CHECK(run["uninfected"] == 2);
    }
    // The one case leaves at once, and arrives after 30 + 12.
    const study::ScratchFile file("Barabasi-Albert,1,1\n" + disease +
                                  "a,30,0.01,1\n1,1,0,1\nb,12,1e12,1\n2,1,0,0\n");
    CHECK(study::run(epidemic_model(), {{"scenario", file.path}}, 42)["cases"] == 0);
    CHECK(study::run(epidemic_model(), {{"scenario", file.path}}, 44)["cases"] == 1);
}

TEST_CASE("epidemic: the networks have their known shapes") {
    using epidemic::Graph;
    const auto make = [](const epidemic::NetworkShape& shape, std::uint32_t size) {
        return epidemic::make_network(shape, size, {1, 0});
    };
    constexpr std::uint32_t size = 4000;
    const auto ring = make({Graph::watts_strogatz, 4, 0.2}, size);
    CHECK(links_of(ring) == 2 * size);
    double far_ends = 0;
    for (weft::LpId a = 0; a < size; ++a)
        for (const weft::LpId b : ring[a]) far_ends += (b + size + 2 - a) % size > 4 ? 1 : 0;
    CHECK(far_ends / 2 == Approx(0.2 * 2 * size).margin(4 * std::sqrt(2 * size * 0.2 * 0.8)));

    // The share of least degree is 2 / (m + 2) under linear attachment, and 1 / (m + 1) under uniform.
    for (const auto& [exponent, share] : {std::pair{1.0, 1 / 2.0}, {0.0, 1 / 3.0}}) {
        const auto graph = make({Graph::barabasi_albert, 2, 0, exponent}, size);
        CHECK(links_of(graph) == 2 * size - 3);
        const auto least =
            std::ranges::count_if(graph, [](const auto& others) { return others.size() == 2; });
        CHECK(least == Approx(share * size).margin(4 * std::sqrt(size * share * (1 - share))));
    }
    for (std::uint32_t few = 1; few <= 12; ++few) {
        CHECK(links_of(make({Graph::watts_strogatz, 8, 1}, few)) == std::min(few * (few - 1) / 2, 4 * few));
        CHECK(links_of(make({Graph::barabasi_albert, 11, 0, 10}, few)) == few * (few - 1) / 2);
    }
}

TEST_CASE("epidemic: one result on every layout") {
    study::check_layouts(epidemic_model(),
                         {{"locations", "100"}, {"infected", "0.05"}, {"hub-time", "2"}, {"interval", "100"}},
                         2000);
}

TEST_CASE("epidemic: a scenario file is read field by field") {
    const auto scenario = epidemic::parse_scenario({"s", weft::kernel::read_file(valley) + ",,,\n"});
    CHECK(scenario.network.degree == 2);
    CHECK(scenario.network.rewiring == 0.25);
    CHECK(scenario.disease.transmissibility == 0.004);
    CHECK(scenario.disease.dwell == epidemic::PerState<double>{weft::never, 48, 24, 96, 72, weft::never});
    CHECK(scenario.disease.infectivity == epidemic::PerState<double>{0, 0, 0.25, 1, 0.5, 0});
    CHECK(scenario.disease.latent_unvaccinated == 0.75);
    CHECK(scenario.disease.latent_vaccinated == 0.125);
    CHECK(scenario.disease.resist_vaccinated == 0.625);
    CHECK(scenario.refresh_interval == 6);
    REQUIRE(scenario.places.size() == 4);
    const auto& market = scenario.places[2];
    CHECK(market.hub_time == 1);
    CHECK(market.departure_interval == 8);
    REQUIRE(market.people.size() == 5);
    CHECK(market.people[1].susceptibility == 0.625F);
    CHECK(market.people[1].vaccinated);
    CHECK(market.people[2].first == epidemic::incubating);
}

TEST_CASE("epidemic: bad options and scenarios are refused") {
    CHECK_THAT(study::refusal(epidemic_model(), {{"people", "1000000"}}), mentions("--people"));
    CHECK_THAT(study::refusal(epidemic_model(), {{"locations", "1000000"}, {"degree", "999"}}),
               mentions("--degree"));
    CHECK_THAT(study::refusal(epidemic_model(), {{"latent-vaccinated", "0.5"}}),
               mentions("--resist-vaccinated"));
    const std::vector<std::array<std::string, 3>> edits{
        {"Watts-Strogatz", "Ring", "s:1: the network must be"},
        {"0.004", "1.5", "s:2: the transmissibility must be from 0 to 1"},
        {"48,0", "48;0", "s:3: expected the latent state"},
        {"\n6\n", "\n0\n", "s:8: the refresh interval must be"},
        {"\n6\n2\n", "\n6\n1\n", "s:20: this line follows the last region"},
        {"\n6\n2\n", "\n6\n3\n", "s:29: the file ends before a region"},
        {"upper valley,2", "upper valley,99999999999", "s:10: the number of locations must be"},
        {"lower valley,2", "lower valley,9999999", "s:20: the scenario has more than 10000000 locations"},
        {"mill,3,12,4", "mill,3,12,5", "s:16: a person's id must be"},
        {"farm,5,24,3", "farm,5,24,99999999", "s:16: the scenario has more than 100000000 people"},
        {"mill,3,12,4\n1,1,0,3", "\"mill, old\",\"3\",12,4,,\n1,1,0,6", "s:12: the state must be"},
        {"3,0.5,1,0", "3,0.5,2,0", "s:14: vaccinated must be"},
    };
    for (const auto& [from, to, message] : edits) {
        std::string text = weft::kernel::read_file(valley);
        text.replace(text.find(from), from.size(), to);
        CHECK_THAT(study::refusal([&] { epidemic::parse_scenario({"s", text}); }), mentions(message));
    }
}

TEST_CASE("epidemic: a mutated scenario loads or is refused") {
    const std::string text = weft::kernel::read_file(valley);
    weft::Random random(1, 0);
    int loaded = 0;
    for (int i = 0; i < 2000; ++i) {
        const std::string message = study::refusal([&] {
            const auto scenario = epidemic::parse_scenario({"s", study::mutated(text, random)});
            links_of(epidemic::make_network(scenario.network, scenario.places.size(), random));
            ++loaded;
        });
        if (!message.empty() && !message.starts_with("s:")) FAIL(message);
    }
    CHECK(loaded > 0);
    CHECK(loaded < 2000);
}
