// Moves LPs, with their pending events, between settled ranks. Each rank takes a snapshot of what it
// is to have, as for a checkpoint, and a new engine resumes from that.
#pragma once

#include <deque>

#include "kernel/core/snapshot/snapshot.hpp"
#include "kernel/timewarp/balance/strategy.hpp"

namespace weft::kernel {

struct Handover final : SnapshotSource {
    explicit Handover(Placement next) : placement(std::move(next)) {}

    // The counts stay in the rank's archive.
    RunTotals totals() const override { return {}; }
    comm::Task<std::optional<Block>> next() override;

    Placement placement;
    std::deque<Block> blocks;
};

// Every rank must give the same moves. Collective.
comm::Task<std::unique_ptr<Handover>> migrate(const Job& job, const std::vector<Move>& moves,
                                              const Contents& contents);

}  // namespace weft::kernel
