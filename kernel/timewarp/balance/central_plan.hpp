// What the central strategies plan from: every LP's rank and load, on rank 0. Only the manager calls it.
#pragma once

#include <set>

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

// The ranks' loads while a plan takes shape.
class PlannedLoads {
public:
    explicit PlannedLoads(int ranks);

    double load(int rank) const { return loads_[rank]; }
    int lightest() const { return by_load_.begin()->second; }
    void add(int rank, double load);

private:
    std::vector<double> loads_;
    std::set<std::pair<double, int>> by_load_;
};

}  // namespace weft::kernel
