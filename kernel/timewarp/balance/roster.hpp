// What the central strategies plan from: every LP's rank and load, on rank 0. Only the manager calls it.
#pragma once

#include <set>

#include "kernel/timewarp/balance/strategy.hpp"

namespace weft::kernel {

struct Resident {
    LpId lp;
    int rank;
    double load;
};

// By LP on rank 0, and empty elsewhere. Collective.
comm::Task<std::vector<Resident>> gather_roster(comm::Communicator& ranks, const RankLoad& mine);

// Those with a load, heaviest first. Nothing is known of the others, so they are best left where they are.
std::vector<Resident> heaviest_first(std::vector<Resident> roster);

// The ranks' loads while a plan takes shape.
class Scales {
public:
    explicit Scales(int ranks);

    double load(int rank) const { return loads_[rank]; }
    int lightest() const { return by_load_.begin()->second; }
    void add(int rank, double load);

private:
    std::vector<double> loads_;
    std::set<std::pair<double, int>> by_load_;
};

}  // namespace weft::kernel
