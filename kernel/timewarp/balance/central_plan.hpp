// What the central strategies plan from: every LP's rank and load, on rank 0. Only the manager calls it.
#pragma once

#include "kernel/core/placement/part_loads.hpp"
#include "kernel/timewarp/balance/strategy.hpp"

namespace weft::kernel {

struct PlacedLp {
    LpId lp;
    int rank;
    double load;
};

// By LP on rank 0, and empty elsewhere. Collective.
comm::Task<std::vector<PlacedLp>> gather_lps(comm::Communicator& ranks, const RankLoad& mine);

// Those with a load, heaviest first. Nothing is known of the others, so they are best left where they are.
std::vector<PlacedLp> heaviest_first(std::vector<PlacedLp> lps);

}  // namespace weft::kernel
