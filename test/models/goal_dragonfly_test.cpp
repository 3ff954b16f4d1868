#include <algorithm>
#include <cmath>
#include <map>
#include <sstream>

#include "models/models.hpp"
#include "study.hpp"

namespace {

// Nine groups of four routers, and 72 terminals. A full packet takes 512 / 8 = 64 ns to leave.
study::Options on_dragonfly(study::Options options) {
    options.insert(options.begin(),
                   {{"network", "dragonfly"}, {"routers", "4"}, {"terminals", "2"}, {"global-links", "2"}});
    return options;
}

study::Run fly_schedule(const study::Options& options, weft::Time end = weft::never) {
    return study::run(goal_model(), on_dragonfly(options), end);
}

// `programs` has the lines of those of the 72 hosts that do anything.
study::Run fly_programs(std::map<int, std::string> programs, study::Options options = {},
                        weft::Time end = weft::never) {
    std::string text = "num_ranks 72\n";
    for (int host = 0; host < 72; ++host)
        text += "rank " + std::to_string(host) + " {\n" + programs[host] + "}\n";
    const study::ScratchFile file(text);
    options.emplace_back("schedule", file.path);
    return fly_schedule(options, end);
}

study::Run fly_message(int from, int to, std::uint64_t size, const study::Options& options = {},
                       weft::Time end = weft::never) {
    std::map<int, std::string> programs;
    programs[from] += "s: send " + std::to_string(size) + "b to " + std::to_string(to) + " tag 0\n";
    programs[to] += "r: recv " + std::to_string(size) + "b from " + std::to_string(from) + " tag 0\n";
    return fly_programs(programs, options, end);
}

struct LinkRow {
    std::string kind;
    std::uint64_t from = 0;
    std::uint64_t to = 0;
    std::uint64_t packets = 0;
    std::int64_t bytes = 0;
    double utilisation = 0;
};

// They alone have a word in their first column.
std::vector<LinkRow> link_rows(const study::Run& run) {
    std::vector<LinkRow> rows;
    std::istringstream lines(run.rows);
    for (std::string line; std::getline(lines, line);) {
        std::ranges::replace(line, ',', ' ');
        std::istringstream cells(line.substr(line.find(':') + 1));
        LinkRow row;
        cells >> row.kind >> row.from >> row.to >> row.packets >> row.bytes >> row.utilisation;
        if (row.kind >= "a") rows.push_back(row);
    }
    return rows;
}

}  // namespace

TEST_CASE("goal on a dragonfly: a lone message takes its zero-load time") {
    struct Route {
        int from, to, locals, globals;
    };
    for (const char* routing : {"minimal", "ugal"})
        for (const Route route : {Route{5, 5, 0, 0}, {0, 1, 0, 0}, {0, 2, 1, 0}, {0, 14, 0, 1}, {2, 8, 2, 1}})
            for (const int size : {0, 8, 512, 513, 60'000}) {
                CAPTURE(routing, route.from, route.to, size);
                // The first packet is stored at each router, and the rest follow it without a gap.
                const int hops = route.locals + route.globals;
                const double wires = 2 * 20 + 40 * route.locals + 300 * route.globals;
                const double sending = (size + (hops + 1) * std::min(size, 512)) / 8.0;
                const auto run = fly_message(route.from, route.to, size, {{"routing", routing}});
                CHECK(run["makespan"] == 2 * (1500 + 20) + wires + sending);
                CHECK(run["mean_hops"] == hops);
                CHECK(run["packets"] == std::max(1, (size + 511) / 512));
            }
}

TEST_CASE("goal on a dragonfly: the sender of a rendezvous hears of the match over the network") {
    const auto run = fly_programs({{2, "s: send 70000b to 8 tag 0\n"},
                                   {8, "c: calc 50000\nr: recv 70000b from 2 tag 0\nr requires c\n"}});
    CHECK(run["rendezvous_messages"] == 1);
    CHECK_THAT(run.output, mentions("\n2," + std::to_string(50'000 + 4 * 20 + 2 * 40 + 300) + "\n"));
}

TEST_CASE("goal on a dragonfly: a message of terabytes is cut up as it goes") {
    const auto run = fly_message(0, 1, std::uint64_t{1} << 47, {}, 100'000);
    CHECK(run["busiest_injection_link"] == Approx(1 - (1500 + 20) / 100'000.0));
    CHECK(run["packets"] == std::floor((100'000 - (1500 + 3 * 20 + 64)) / 64.0));
}

TEST_CASE("goal on a dragonfly: messages keep their order, whatever routes they take") {
    // If a message overtook the one before it, a wildcard would take what the next receive needs.
    std::ostringstream sends;
    std::ostringstream receives;
    for (int i = 0; i < 200; ++i) {
        const int size = i % 2 == 0 ? 1100 : 8;
        sends << 'l' << i << ": send " << size << "b to 8 tag " << i << '\n';
        receives << 'l' << i << ": recv " << size << "b from 2 tag " << (i % 2 == 0 ? -1 : i) << '\n';
        if (i == 0) continue;
        for (std::ostringstream* text : {&sends, &receives})
            *text << 'l' << i << " requires l" << i - 1 << '\n';
    }
    for (const char* routing : {"valiant", "ugal"}) {
        const auto run =
            fly_programs({{2, sends.str()}, {8, receives.str()}},
                         {{"routing", routing}, {"o", "1"}, {"g", "0"}, {"global-bandwidth", "1"}});
        CHECK(run["operations"] == 400);
        CHECK(run["mean_hops"] > 3);
    }
}

TEST_CASE("goal on a dragonfly: all bytes that enter a router leave it") {
    for (const char* routing : {"minimal", "valiant", "ugal"}) {
        CAPTURE(routing);
        const auto run = fly_schedule({{"pattern", "all-to-all"},
                                       {"hosts", "30"},
                                       {"bytes", "1300"},
                                       {"o", "10"},
                                       {"g", "0"},
                                       {"buffer", "1"},
                                       {"ugal-bias", "0"},
                                       {"routing", routing}});
        std::map<std::uint64_t, std::int64_t> kept;
        std::map<std::string, std::uint64_t> packets;
        double busiest = 0;
        const std::vector<LinkRow> rows = link_rows(run);
        for (const LinkRow& row : rows) {
            if (row.kind != "injection") kept[row.from] -= row.bytes;
            if (row.kind != "ejection") kept[row.to] += row.bytes;
            if (row.kind == "global") busiest = std::max(busiest, row.utilisation);
            packets[row.kind] += row.packets;
        }
        CHECK(rows.size() == 36 * (2 + 2 + 3 + 2));
        CHECK(std::ranges::all_of(kept, [](const auto& router) { return router.second == 0; }));
        CHECK(run["injection_link_bytes"] == 30 * 29 * 1300);
        CHECK(run["ejection_link_bytes"] == 30 * 29 * 1300);
        CHECK(run["packets"] == 30 * 29 * 3);
        CHECK(run["mean_hops"] * run["packets"] == Approx(packets["local"] + packets["global"]));
        CHECK(run["busiest_global_link"] == busiest);
    }
}

TEST_CASE("goal on a dragonfly: random placement parts neighbours, by the seed") {
    const auto halo = [](const char* placement, std::uint64_t seed) {
        auto settings = study::until(weft::never);
        settings.seed = seed;
        const auto options = on_dragonfly({{"pattern", "halo"}, {"hosts", "64"}, {"placement", placement}});
        return study::Run{
            weft::test::run_sequentially(weft::test::configured(goal_model(), options), settings)};
    };
    const auto linear = halo("linear", 1);
    const auto random = halo("random", 1);
    CHECK(random["mean_hops"] > 1.2 * linear["mean_hops"]);
    CHECK(random["ejection_link_bytes"] == linear["ejection_link_bytes"]);
    CHECK(halo("random", 2).rows != random.rows);
    CHECK(halo("linear", 2).rows == linear.rows);

    std::istringstream lines(random.output.substr(random.output.find("0,")));
    int host = 0;
    for (std::string line; std::getline(lines, line); ++host) CHECK(std::stoi(line) == host);
    CHECK(host == 64);
}

TEST_CASE("goal on a dragonfly: UGAL spreads what one group sends to the next") {
    std::map<int, std::string> programs;
    for (int host = 0; host < 8; ++host) {
        programs[host] = "s: send 60000b to " + std::to_string(host + 8) + " tag 0\n";
        programs[host + 8] = "r: recv 60000b from " + std::to_string(host) + " tag 0\n";
    }
    const auto makespan = [&](const char* routing) {
        return fly_programs(programs, {{"routing", routing}})["makespan"];
    };
    CHECK(makespan("minimal") > 8 * 60'000 / 8.0);
    CHECK(makespan("ugal") < 1.1 * makespan("valiant"));
    CHECK(makespan("ugal") < makespan("minimal") / 3);
}

TEST_CASE("goal on a dragonfly: one result on every layout and engine") {
    for (const auto& [routing, largest_eager] : {std::pair{"valiant", "65535"}, {"ugal", "100"}}) {
        CAPTURE(routing);
        const auto options = on_dragonfly({{"pattern", "halo"},
                                           {"hosts", "64"},
                                           {"steps", "2"},
                                           {"bytes", "2000"},
                                           {"o", "50"},
                                           {"g", "0"},
                                           {"S", largest_eager},
                                           {"placement", "random"},
                                           {"routing", routing},
                                           {"ugal-bias", "1"},
                                           {"buffer", "3"}});
        study::check_layouts(goal_model(), options, weft::never);
        study::check_engines(goal_model(), options, weft::never);
    }
}

TEST_CASE("goal on a dragonfly: its size follows the hosts, unless it is given") {
    const auto terminals = [](const char* hosts, study::Options options) {
        options.insert(options.end(), {{"network", "dragonfly"}, {"pattern", "broadcast"}, {"hosts", hosts}});
        return study::run(goal_model(), options, weft::never)["terminals"];
    };
    CHECK(terminals("6", {}) == 6);
    CHECK(terminals("72", {}) == 72);
    CHECK(terminals("73", {}) == 19 * 6 * 3);
    CHECK(terminals("73", {{"terminals", "3"}}) == 9 * 4 * 3);
    CHECK(terminals("2", {{"routers", "1"}, {"routing", "ugal"}}) == 3 * 1 * 2);

    const auto refusal = [](const study::Options& options) {
        return study::refusal(goal_model(), on_dragonfly(options));
    };
    CHECK_THAT(refusal({{"hosts", "73"}}), mentions("73 hosts") && mentions("holds 72"));
    CHECK_THAT(refusal({{"hosts", "2"}, {"routers", "1"}, {"global-links", "1"}, {"routing", "ugal"}}),
               mentions("--routing ugal needs a third group"));
    CHECK_THAT(refusal({{"packet-bytes", "1e8"}}), mentions("--packet-bytes"));
}
