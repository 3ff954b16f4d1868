// Profiles: graphs of LPs in METIS's text format, as Weft, warped2 and other tools write them.
// Vertex v of a Graph is always LP v, whatever order the file has. Any thread may call these.
#pragma once

#include <functional>

#include "kernel/core/placement/graph.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

// Passes `write` the text in pieces: format 011, with weights scaled to fit METIS.
void write_profile(const Graph& graph, const std::function<void(std::string_view)>& write);

// Reads any METIS format. A `%: NAME` line gives the next vertex's LP, and LPs that no name gives
// are put back without edges. `lps` is the number of LPs, or zero to take it from the file.
// Throws an InputError with the file, the line and the cause.
Graph read_profile(const TextFile& file, LpId lps = 0);

}  // namespace weft::kernel
