// The communication-aware strategy that Mikida and Kale (2018, section 5.1.3) call for: rank 0 cuts the
// graph of recent traffic into parts of equal load. The workers wait meanwhile, so METIS gets only a small
// graph, whose vertices are clusters of LPs that talk to each other and already share a rank.
#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "kernel/core/placement/min_cut.hpp"
#include "kernel/timewarp/balance/strategy.hpp"

namespace weft::kernel {

namespace {

// Enough for a smooth border, and few enough for METIS to take about a millisecond for each rank.
constexpr std::uint64_t clusters_per_rank = 128;

// A cluster has at most one part in this many of a rank's due, so that parts can still come out even.
constexpr std::uint64_t least_clusters_per_rank = 48;

// A round of clustering that leaves more than this share of the vertices is the last.
constexpr double stalled = 0.9;

// The weight of all loads together. It is within what METIS can count.
constexpr double whole_weight = 1 << 29;

// A guessed tie weighs one, and a sampled event this much.
constexpr std::uint64_t event_weight = 4;

// An LP that the sample has missed is tied to the LPs numbered next to it on its rank. Models tend to
// number neighbours in a row, and without a tie it would be left behind or sent anywhere.
Graph traffic_graph(const std::vector<PlacedLp>& placed, ByteView sample) {
    std::vector<Flow> flows;
    std::vector<bool> heard(placed.size());
    for (comm::Reader reader(sample); !reader.done();) {
        Flow& flow = flows.emplace_back(reader.get<Flow>());
        flow.events *= event_weight;
        heard[flow.from] = heard[flow.to] = true;
    }
    std::vector<std::uint64_t> weights;
    weights.reserve(placed.size());
    std::map<int, LpId> latest;  // by rank
    for (const auto [lp, rank, load] : placed) {
        weights.push_back(static_cast<std::uint64_t>(load * whole_weight));
        const LpId before = std::exchange(latest.try_emplace(rank, lp).first->second, lp);
        if (!heard[lp] || !heard[before]) flows.push_back({before, lp, 1});
    }
    return graph_of(flows, std::move(weights));
}

class Clusters {
public:
    Clusters(Graph lps, const std::vector<PlacedLp>& placed, int ranks)
        : graph_(std::move(lps)),
          heaviest_(static_cast<std::uint64_t>(whole_weight) / (least_clusters_per_rank * ranks)),
          of_lp_(placed.size()) {
        std::iota(of_lp_.begin(), of_lp_.end(), 0);
        for (const PlacedLp& placed_lp : placed) rank_of_.push_back(placed_lp.rank);
        while (graph_.size() > clusters_per_rank * ranks) {
            const LpId before = graph_.size();
            contract(pair_off());
            if (graph_.size() > stalled * before) break;
        }
    }

    const Graph& graph() const { return graph_; }
    LpId of(LpId lp) const { return of_lp_[lp]; }

private:
    // Each vertex that is still alone joins the neighbouring group with which it has most traffic per
    // member (heavy-edge matching; Karypis and Kumar, 1998). Returns the vertex that heads each one's group.
    std::vector<LpId> pair_off() const {
        std::vector<LpId> head(graph_.size());
        std::iota(head.begin(), head.end(), 0);
        std::vector<double> members(graph_.size(), 1);
        std::vector<std::uint64_t> weights = graph_.weights;
        for (LpId vertex = 0; vertex < graph_.size(); ++vertex) {
            if (members[vertex] > 1) continue;
            double best = 0;
            for (const auto [to, events] : graph_.edges_of(vertex)) {
                const LpId group = head[to];
                const double pull = static_cast<double>(events) / (members[group] * members[group]);
                if (pull <= best || rank_of_[to] != rank_of_[vertex]) continue;
                if (weights[group] + weights[vertex] > heaviest_) continue;
                best = pull;
                head[vertex] = group;
            }
            if (head[vertex] == vertex) continue;
            ++members[head[vertex]];
            weights[head[vertex]] += weights[vertex];
        }
        return head;
    }

    void contract(const std::vector<LpId>& head) {
        std::vector<LpId> number(graph_.size());
        std::vector<int> ranks;
        for (LpId vertex = 0; vertex < graph_.size(); ++vertex) {
            if (head[vertex] != vertex) continue;
            number[vertex] = static_cast<LpId>(ranks.size());
            ranks.push_back(rank_of_[vertex]);
        }
        std::vector<std::uint64_t> weights(ranks.size());
        std::vector<Flow> flows;
        flows.reserve(graph_.edges.size() / 2);
        for (LpId vertex = 0; vertex < graph_.size(); ++vertex) {
            weights[number[head[vertex]]] += graph_.weights[vertex];
            for (const auto [to, events] : graph_.edges_of(vertex))
                if (to > vertex) flows.push_back({number[head[vertex]], number[head[to]], events});
        }
        for (LpId& cluster : of_lp_) cluster = number[head[cluster]];
        graph_ = graph_of(flows, std::move(weights));
        rank_of_ = std::move(ranks);
    }

    Graph graph_;
    std::uint64_t heaviest_;
    std::vector<LpId> of_lp_;
    std::vector<int> rank_of_;  // by cluster
};

using Overlaps = std::map<std::pair<std::uint32_t, int>, std::uint64_t>;  // LPs, by part and present rank

// Gives each part the rank that has most of its LPs already, the largest overlaps first.
std::vector<int> ranks_for_parts(const Overlaps& overlaps, int ranks) {
    std::vector<std::pair<Overlaps::key_type, std::uint64_t>> largest(overlaps.begin(), overlaps.end());
    std::stable_sort(largest.begin(), largest.end(),
                     [](const auto& a, const auto& b) { return a.second > b.second; });
    constexpr int unset = -1;
    std::vector<int> rank_of(ranks, unset);
    std::set<int> vacant;
    for (int rank = 0; rank < ranks; ++rank) vacant.insert(rank);
    for (const auto& [pair, lps] : largest)
        if (rank_of[pair.first] == unset && vacant.erase(pair.second) != 0) rank_of[pair.first] = pair.second;
    for (int& rank : rank_of)
        if (rank == unset) rank = vacant.extract(vacant.begin()).value();
    return rank_of;
}

std::vector<Move> cut_anew(std::vector<PlacedLp> placed, ByteView sample, int ranks) {
    const Clusters clusters(traffic_graph(placed, sample), placed, ranks);
    const Graph& graph = clusters.graph();
    const std::vector<std::uint32_t> part_of = min_cut(graph, ranks);
    std::erase_if(placed, [&](const PlacedLp& placed_lp) {
        const LpId cluster = clusters.of(placed_lp.lp);
        return graph.weights[cluster] == 0 && graph.edges_of(cluster).empty();
    });
    Overlaps overlaps;
    for (const PlacedLp& placed_lp : placed) ++overlaps[{part_of[clusters.of(placed_lp.lp)], placed_lp.rank}];
    const std::vector<int> rank_of = ranks_for_parts(overlaps, ranks);
    std::vector<Move> moves;
    for (const PlacedLp& placed_lp : placed)
        if (const int to = rank_of[part_of[clusters.of(placed_lp.lp)]]; to != placed_lp.rank)
            moves.push_back({placed_lp.lp, to});
    return moves;
}

}  // namespace

comm::Task<std::vector<Move>> plan_mincut(comm::Communicator& ranks, const RankLoad& mine,
                                          std::uint64_t /*seed*/) {
    std::vector<PlacedLp> placed = co_await gather_lps(ranks, mine);
    Bytes sample;
    comm::append(sample, std::as_bytes(std::span(mine.flows)));
    sample = co_await ranks.gather(std::move(sample));
    if (placed.empty()) co_return std::vector<Move>();
    co_return cut_anew(std::move(placed), sample, ranks.size());
}

}  // namespace weft::kernel
