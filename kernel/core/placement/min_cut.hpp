// Cuts a graph into parts of about equal weight with little traffic between them, by recursive
// bisection with METIS. The same graph always gives the same parts.
//
// Any thread may call it, but one at a time in a process: METIS seeds and draws from the C
// library's rand(), and takes over SIGTERM and SIGABRT while it works.
#pragma once

#include "kernel/core/placement/graph.hpp"

namespace weft::kernel {

// A part below `parts`, which is not zero, for each vertex. Parts with near numbers are near in
// the graph, so runs of them make good larger parts. Vertices with neither weight nor edges are
// spread evenly. The last part is always used, and every part is if there are enough vertices.
std::vector<std::uint32_t> min_cut(const Graph& graph, std::uint32_t parts);

}  // namespace weft::kernel
