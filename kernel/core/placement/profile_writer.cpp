#include <string>

#include "kernel/core/placement/profile.hpp"

namespace weft::kernel {

void write_profile(const Graph& graph, const std::function<void(std::string_view)>& write) {
    const MetisScale scale(graph);
    write(
        "% Weft profile. A line per LP: its committed events, then pairs of a neighbour (LP id + 1)\n"
        "% and the committed events between the two.\n");
    if (scale.vertex_divisor() != 1 || scale.edge_divisor() != 1)
        write("% Counts are divided and rounded up: those of LPs by " +
              std::to_string(scale.vertex_divisor()) + ", those between LPs by " +
              std::to_string(scale.edge_divisor()) + ".\n");
    write(std::to_string(graph.size()) + ' ' + std::to_string(graph.edges.size() / 2) + " 011\n");
    std::string line;
    for (LpId lp = 0; lp < graph.size(); ++lp) {
        line = std::to_string(scale.vertex(graph.weights[lp]));
        for (const auto [to, weight] : graph.edges_of(lp))
            line += ' ' + std::to_string(to + 1) + ' ' + std::to_string(scale.edge(weight));
        line += '\n';
        write(line);
    }
}

}  // namespace weft::kernel
