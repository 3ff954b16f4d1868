// The LPs of a model as an undirected graph: work at the vertices, traffic on the edges.
//
// Each edge is listed at both ends with one weight, never zero. No edge joins a vertex to itself,
// and a vertex lists its neighbours in rising order, once each. Any thread may read a Graph.
#pragma once

#include <span>
#include <vector>

#include "kernel/core/counts/traffic.hpp"

namespace weft::kernel {

// METIS counts in 32 signed bits, and forms sums of up to twice a total.
inline constexpr std::uint64_t max_metis_total = (std::uint64_t{1} << 30) - 1;

// Both leave room under max_metis_total for every weight to be rounded up.
inline constexpr std::uint64_t max_graph_vertices = std::uint64_t{1} << 28;
inline constexpr std::uint64_t max_graph_edges = std::uint64_t{1} << 28;

struct Graph {
    struct Edge {
        LpId to;
        std::uint64_t weight;

        bool operator==(const Edge&) const = default;
    };

    std::vector<std::uint64_t> weights;  // by vertex
    std::vector<std::size_t> starts{0};  // where each vertex's edges begin, and where the last one's end
    std::vector<Edge> edges;

    LpId size() const { return static_cast<LpId>(weights.size()); }

    std::span<const Edge> edges_of(LpId vertex) const {
        return std::span(edges).subspan(starts[vertex], starts[vertex + 1] - starts[vertex]);
    }

    // Adds a vertex, whose edges are those appended since the vertex before.
    void close_vertex(std::uint64_t weight) {
        weights.push_back(weight);
        starts.push_back(edges.size());
    }

    bool operator==(const Graph&) const = default;
};

// One vertex per weight. An edge weighs the events in both directions; `flows` may be in any order
// and may repeat a pair.
Graph graph_of(std::span<const Flow> flows, std::vector<std::uint64_t> weights);

// The events that each LP received, its own included.
std::vector<std::uint64_t> events_at(std::span<const Flow> flows, LpId lps);

// The graph of `vertices`, which rise, and of the edges between them.
Graph subgraph(const Graph& graph, std::span<const LpId> vertices);

// Divides weights so that each total is at most max_metis_total. It rounds up, so none becomes zero.
class MetisScale {
public:
    // Throws an InputError if the graph has too many vertices or edges.
    explicit MetisScale(const Graph& graph);

    std::uint64_t vertex_divisor() const { return vertex_divisor_; }
    std::uint64_t edge_divisor() const { return edge_divisor_; }

    std::int32_t vertex(std::uint64_t weight) const { return scaled(weight, vertex_divisor_); }
    std::int32_t edge(std::uint64_t weight) const { return scaled(weight, edge_divisor_); }

private:
    static std::int32_t scaled(std::uint64_t weight, std::uint64_t divisor) {
        return static_cast<std::int32_t>(weight == 0 ? 0 : (weight - 1) / divisor + 1);
    }

    std::uint64_t vertex_divisor_;
    std::uint64_t edge_divisor_;
};

struct CutQuality {
    std::uint64_t cut = 0;      // the weight of the edges between parts
    std::uint64_t traffic = 0;  // the weight of all edges
    double balance = 1;         // the heaviest part over the mean
};

CutQuality quality_of(const Graph& graph, std::span<const std::uint32_t> part_of, std::uint32_t parts);

}  // namespace weft::kernel
