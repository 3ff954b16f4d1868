#include "kernel/core/placement/partition.hpp"

#include <algorithm>
#include <numeric>
#include <random>
#include <set>

#include "kernel/core/placement/min_cut.hpp"
#include "kernel/core/placement/profile.hpp"
#include "kernel/core/placement/sharding.hpp"
#include "support/catch.hpp"

namespace weft::kernel {

namespace {

using Parts = std::vector<std::uint32_t>;
using Weights = std::vector<std::uint64_t>;

Graph profile_in(const std::string& text, LpId lps = 0) { return read_profile(TextFile("p", text), lps); }

std::string profile_text(const Graph& graph) {
    std::string text;
    write_profile(graph, [&text](std::string_view piece) { text += piece; });
    return text;
}

template <class Read>
std::string complaint_of(const Read& read) {
    try {
        read();
    } catch (const InputError& error) {
        return error.what();
    }
    return "accepted";
}

// LP (i * 7) % lps is the i-th of the chain, so that its id says little of its place.
Graph scattered_chain(LpId lps, std::uint64_t events = 1) {
    std::vector<Flow> flows;
    for (LpId i = 1; i < lps; ++i) flows.push_back({(i - 1) * 7 % lps, i * 7 % lps, events});
    return graph_of(flows, Weights(lps, events));
}

TEST_CASE("a profile sums both directions, counts self-sends as work and keeps silent LPs", "[placement]") {
    const std::vector<Flow> flows = {{3, 0, 4}, {0, 0, 5}, {0, 3, 2}, {1, 0, 1}};
    const Graph graph = graph_of(flows, events_at(flows, 5));
    const std::string text = profile_text(graph);
    CHECK(text.substr(text.find("\n5 ")) == "\n5 2 011\n10 2 1 4 6\n0 1 1\n0\n2 1 6\n0\n");
    CHECK(profile_in(text, 5) == graph);
}

TEST_CASE("huge counts are scaled to fit METIS, and small ones beside them survive", "[placement]") {
    const std::vector<Flow> flows = {{0, 1, 1ULL << 60}, {1, 2, 1ULL << 59}, {2, 3, 1}};
    const Graph graph = profile_in(profile_text(graph_of(flows, events_at(flows, 4))));
    const std::uint64_t work = std::accumulate(graph.weights.begin(), graph.weights.end(), 0ULL);
    CHECK(work <= max_metis_total);
    CHECK(work > max_metis_total / 2);
    CHECK(2 * quality_of(graph, Parts(4), 1).traffic <= max_metis_total);
    CHECK(graph.weights[0] == 0);
    CHECK(graph.weights[3] == 1);
    CHECK(graph.edges_of(3)[0].weight == 1);
    CHECK((graph.edges_of(1)[0].weight + 1) / 2 == graph.edges_of(1)[1].weight);

    const Graph heavy = scattered_chain(100, 1ULL << 50);
    CHECK(quality_of(heavy, min_cut(heavy, 2), 2).cut == 1ULL << 50);
}

TEST_CASE("every METIS format is read", "[placement]") {
    const auto expected = [](std::uint64_t edge, Weights weights) {
        return graph_of(std::vector<Flow>{{0, 2, edge}}, std::move(weights));
    };
    CHECK(profile_in("3 1\n3\n\n1\n") == expected(1, {1, 1, 1}));
    CHECK(profile_in("\n% a\n3 1 1\n3 9\n% b\n\n1 9\n\n\n") == expected(9, {1, 1, 1}));
    CHECK(profile_in("3 1 10\n4 3\n5\n6 1") == expected(1, {4, 5, 6}));
    CHECK(profile_in("3 1 011 1\r\n4 3 9\r\n5\r\n6\t1\t9\r\n") == expected(9, {4, 5, 6}));
    CHECK(profile_in("3 1 100\n7 3\n7\n7 1\n") == expected(1, {1, 1, 1}));
    CHECK(profile_in("3 1 101\n7 3 9\n7\n7 1 9\n") == expected(9, {1, 1, 1}));
    CHECK(profile_in("3 1 110\n7 4 3\n7 5\n7 6 1\n") == expected(1, {4, 5, 6}));
    CHECK(profile_in("3 1 111 2\n7 4 0 3 9\n7 5 0\n7 6 0 1 9\n") == expected(9, {4, 5, 6}));
}

TEST_CASE("names put vertices in LP order, and LPs left out are put back", "[placement]") {
    const std::string text = "\n3 2 001 \n%: Cell_1\n2 5 \n%: Cell_10\n1 5 3 7 \n%: Cell_2\n2 7 \n";
    const std::vector<Flow> flows = {{1, 10, 5}, {10, 2, 7}};
    CHECK(profile_in(text) == graph_of(flows, Weights(11, 1)));
    CHECK(profile_in(text, 14) == graph_of(flows, Weights(14, 1)));
    CHECK(profile_in("1 0 010\n%: 2\n8\n").weights == Weights{0, 0, 8});
    CHECK(complaint_of([&] { profile_in(text, 10); }) ==
          "p:5: 'Cell_10' names LP 10, but the model's LPs run from 0 to 9");
}

TEST_CASE("a bad profile is refused with its line and cause", "[placement]") {
    const std::vector<std::pair<std::string, std::string>> cases = {
        {"% nothing\n", "p: the file has no graph"},
        {"0\n1\n", "p:1: expected a METIS header"},
        {"0 0\n", "p:1: the graph has no vertices"},
        {"2 1 012\n2\n1\n", "p:1: the format must be"},
        {"2 1 1 2\n2 1\n1 1\n", "p:1: the header gives a number of weights per vertex"},
        {"9999999999 1\n", "p:1: the number of vertices must be a whole number from 0 to 268435456"},
        {"2 200000000\n2\n1\n", "p:1: the header gives 2 vertices and 200000000 edges, which cannot fit"},
        {"3 1\n2\n1\n", "p:1: the header gives 3 vertices, but the file ends after 2"},
        {"2 1\n2\n1\n1\n", "p:4: the header gives 2 vertices, but here is one more"},
        {"2 2\n2\n1\n", "p:1: the header gives 2 edges, but the file has 1"},
        {"2 1\n3\n1\n", "p:2: neighbour 3 is out of range"},
        {"2 1\n2\n0\n", "p:3: neighbour 0 is out of range"},
        {"2 1\n1\n2\n", "p:2: vertex 1 has an edge to itself"},
        {"2 2\n2 2\n1 1\n", "p:2: neighbour 2 is listed twice"},
        {"3 1\n2\n3\n\n", "p:2: vertex 1 lists 2, but vertex 2 on line 3 does not list 1"},
        {"2 1 1\n2 4\n1 5\n", "p:2: the edge between vertices 1 and 2 weighs 4 here, but 5 on line 3"},
        {"2 1 1\n2\n1 5\n", "p:2: an edge's weight is missing"},
        {"2 1 1\n2 0\n1 0\n", "p:2: the edge to vertex 2 must weigh at least 1"},
        {"2 1 1\n2 -4\n1 -4\n", "p:2: an edge's weight must be a whole number"},
        {"2 1\n%: a\n2\n%: b\n1\n", "p:2: cannot tell which LP 'a' is"},
        {"2 1\n%: a1\n2\n%: b2\n1\n", "p:4: cannot tell which LP 'b2' is"},
        {"2 1\n%: 1\n2\n%: 01\n1\n", "p:4: LP 1 is named here and on line 2"},
        {"2 1\n%: 1\n2\n1\n", "p:4: this vertex has no `%:` name"},
        {"2 1\n%: 1\n2\n%: 200000000\n1\n", "p:4: '200000000' names LP 200000000 in a file of 2"},
    };
    for (const auto& bad : cases)
        CHECK(complaint_of([&] { profile_in(bad.first); }).substr(0, bad.second.size()) == bad.second);
    CHECK(complaint_of([] { profile_in("2 1\n2\n1\n", 3); }) ==
          "p:1: the profile has 2 LPs, but the model has 3");
}

TEST_CASE("parts of a chain are numbered along it, so folding them costs nothing", "[placement]") {
    const Graph chain = scattered_chain(1200);
    for (const std::uint32_t parts : {2, 3, 6, 8, 12}) {
        CAPTURE(parts);
        const Parts part_of = min_cut(chain, parts);
        CHECK(part_of == min_cut(chain, parts));
        CHECK(quality_of(chain, part_of, parts).balance <= 1.05);
        for (std::uint32_t ranks = 2; ranks <= parts; ++ranks) {
            if (parts % ranks != 0) continue;
            Parts rank_of = part_of;
            for (std::uint32_t& part : rank_of) part /= parts / ranks;
            CHECK(quality_of(chain, rank_of, ranks).cut == ranks - 1);
        }
    }
}

TEST_CASE("min-cut handles one part, too many parts, no edges and silent LPs", "[placement]") {
    CHECK(min_cut(scattered_chain(5), 1) == Parts(5, 0));
    CHECK(min_cut(Graph{}, 3).empty());
    const Parts few = min_cut(scattered_chain(3), 8);
    CHECK(std::set(few.begin(), few.end()) == std::set<std::uint32_t>{2, 5, 7});

    const Parts lopsided = min_cut(graph_of({}, {1000000, 1, 1, 1, 1, 0}), 6);
    CHECK(std::set(lopsided.begin(), lopsided.end()).size() == 6);
    for (const std::uint64_t weight : {0, 9}) {
        const Parts part_of = min_cut(graph_of({}, Weights(1000, weight)), 4);
        CHECK(quality_of(graph_of({}, Weights(1000, 1)), part_of, 4).balance <= 1.05);
    }
}

TEST_CASE("a partition file folds onto the ranks, and its empty parts make no shards", "[placement]") {
    const TextFile file("f", partition_text(Parts{5, 0, 3, 2, 0, 5}));
    const Placement placement = read_partition(file, 6, 0, 2);
    for (LpId lp = 0; lp < 6; ++lp) CHECK(placement.rank_of(lp) == std::vector{1, 0, 1, 0, 0, 1}[lp]);
    CHECK(placement.part_boundaries() == std::vector<Slot>{2});
    CHECK(placement.lp_at(2) == 3);
    CHECK(read_partition(file, 6, 1, 6).size() == 0);
    CHECK(complaint_of([&] { read_partition(file, 7, 0, 2); }) ==
          "f: the partition has 6 LPs, but the model has 7");
    CHECK(complaint_of([&] { read_partition(file, 6, 0, 4); }).starts_with("f: the partition has 6 parts"));
}

TEST_CASE("a shard profile keeps LPs on their rank, and those that talk in one shard", "[placement]") {
    // Eight rings of LPs that are equal modulo 8; round-robin gives each of two ranks four of them.
    constexpr LpId lps = 400;
    std::vector<Flow> flows(lps);
    for (LpId lp = 0; lp < lps; ++lp) flows[lp] = {lp, (lp + 8) % lps, 3};
    const Graph graph = graph_of(flows, events_at(flows, lps));
    for (const Slot shard_size : {0, 50}) {
        const Placement placement =
            group_shards(Placement::round_robin(lps, 1, 2), graph, 1, 2, 2, shard_size);
        const Sharding sharding(placement, 2, shard_size);
        REQUIRE(sharding.size() == 4);
        const auto shard_of = [&](LpId lp) { return sharding.shard_of(placement.slot_of(lp)); };
        for (LpId lp = 0; lp < lps; ++lp) REQUIRE(placement.rank_of(lp) == static_cast<int>(lp % 2));
        for (LpId lp = 1; lp < lps; lp += 2) REQUIRE(shard_of(lp) == shard_of(lp % 8));
    }
}

TEST_CASE("a mutated file is either read into something usable, or refused as bad input", "[placement]") {
    const std::vector<std::string> samples = {profile_text(scattered_chain(6, 3)),
                                              "3 2 001\n%: n1\n2 5\n%: n10\n1 5 3 7\n%: n2\n2 7\n",
                                              "3 1 111 2\n7 4 0 3 9\n7 5 0\n7 6 0 1 9\n", "0\n1\n3\n2\n"};
    const std::vector<std::string> pieces = {
        "", "", "0", "1", "7", " ", "\n", "%", "%:", "-", ",", "\xFF", "4294967296", "9223372036854775807"};
    std::mt19937 random(1);
    int refused = 0;
    constexpr int trials = 3000;
    for (int trial = 0; trial < trials; ++trial) {
        const std::size_t sample = trial % samples.size();
        std::string text = samples[sample];
        for (int edit = 0; edit <= trial % 3; ++edit) {
            const std::size_t at = random() % text.size();
            const std::size_t length = random() % 2;
            text.replace(at, length, pieces[random() % pieces.size()]);
        }
        CAPTURE(text);
        try {
            const TextFile file("f", text);
            if (sample + 1 == samples.size()) {
                const Slot placed =
                    read_partition(file, 4, 0, 2).size() + read_partition(file, 4, 1, 2).size();
                REQUIRE(placed == 4);
            } else {
                const Graph graph = read_profile(file);
                REQUIRE(profile_in(profile_text(graph)).edges.size() == graph.edges.size());
                const Parts part_of = min_cut(graph, 2);
                REQUIRE(*std::max_element(part_of.begin(), part_of.end()) == 1);
            }
        } catch (const InputError& error) {
            REQUIRE(std::string_view(error.what()).starts_with("f:"));
            ++refused;
        }
    }
    CHECK(refused > trials / 10);
    CHECK(refused < trials - trials / 10);
}

}  // namespace

}  // namespace weft::kernel
