// Moves LPs, with their pending events, between paused ranks. Each rank takes a snapshot of what it
// is to have, as for a checkpoint, and goes on from that.
#pragma once

#include <deque>

#include "kernel/core/snapshot/snapshot.hpp"
#include "kernel/timewarp/balance/strategy.hpp"

namespace weft::kernel {

struct Handover {
    Placement placement;
    std::deque<Block> blocks;
};

// Every rank must give the same moves. Collective.
comm::Task<Handover> migrate(const Job& job, const std::vector<Move>& moves, const Contents& contents);

}  // namespace weft::kernel
