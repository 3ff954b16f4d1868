// Takes each record of a snapshot to the rank that has its LP, whichever rank has read it. In a round, every
// rank reads one block at most and sends O(log ranks) messages, so none runs ahead of a slow one.
#pragma once

#include <deque>

#include "kernel/core/snapshot/snapshot.hpp"

namespace weft::kernel {

class ScatterSource final : public SnapshotSource {
public:
    // Among them, the ranks' `read` must give every block once. Every rank needs `position`.
    ScatterSource(const Job& job, const Position& position, NextBlock read)
        : job_(job), position_(position), read_(std::move(read)) {}

    RunTotals totals() const override { return job_.ranks.rank() == 0 ? position_.totals : RunTotals(); }
    comm::Task<std::optional<Block>> next() override;

private:
    comm::Task<> round();

    const Job& job_;
    Position position_;
    NextBlock read_;
    std::deque<Block> arrived_;
    bool more_ = true;  // some rank had a block in the last round
};

}  // namespace weft::kernel
