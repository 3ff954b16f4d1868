// Divides a host's CPUs among the ranks on it.
// Every rank computes the same division from the same masks, so shares are disjoint without a word exchanged.
// Pure: any thread may call it.
#pragma once

#include <cstddef>
#include <vector>

#include "numa/topology.hpp"

namespace weft::numa {

// Both lists are in hardware order, and neither is empty.
struct Share {
    std::vector<Cpu> mask;
    std::vector<Cpu> cpus;
    bool crowded;  // The mask has more ranks than CPUs, so they all use all of it.
};

// A mask that names none of the topology's CPUs counts as the whole machine.
Share share_of(const Topology& topology, const std::vector<std::vector<int>>& masks, std::size_t index);

}  // namespace weft::numa
