// The travel network between locations: undirected, without loops or double links.
// It is built once and then only read, by any thread.
#pragma once

#include <weft/random.hpp>

#include "scenario.hpp"

namespace epidemic {

using Neighbours = std::vector<std::vector<weft::LpId>>;

// A degree too large for so few locations gives the complete graph.
Neighbours make_network(const NetworkShape& shape, std::uint32_t locations, weft::Random random);

}  // namespace epidemic
