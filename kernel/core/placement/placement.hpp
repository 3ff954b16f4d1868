// Which rank has each LP, and in which slot this rank keeps its own. Block and round-robin
// placement are arithmetic, so a rank's memory follows its share; a partition takes four bytes for
// every LP of the model. After moves it is one of those and the LPs that are away from where that has
// them. Any thread may read it.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "kernel/base/common.hpp"
#include "kernel/core/placement/divider.hpp"
#include "kernel/core/placement/lp_map.hpp"

namespace weft::kernel {

struct Move {
    LpId lp;
    int to;
};

class Placement {
public:
    static Placement block(LpId lps, int rank, int ranks);
    static Placement round_robin(LpId lps, int rank, int ranks);

    // `part_of` has a part for each LP. A rank takes `parts_per_rank` consecutive parts, and keeps the
    // LPs of each in adjacent slots.
    static Placement partition(std::span<const std::uint32_t> part_of, std::uint32_t parts_per_rank,
                               int rank);

    // Takes time and memory for this rank's LPs and for all that are away, and none for the others.
    Placement after(std::span<const Move> moves) const;

    // This rank's LPs.
    Slot size() const { return size_; }

    // size() or more for another rank's LP.
    [[gnu::always_inline]] Slot slot_of(LpId lp) const {
        if (scheme_ == Scheme::block) [[likely]]
            return lp - first_;
        if (scheme_ == Scheme::table) return table_[lp];
        if (scheme_ == Scheme::moved) return slot_after_moves(lp);
        const Slot row = by_ranks_(lp);
        return lp - row * ranks_ == first_ ? row : size_;
    }

    // The same for inner loops, which keep a copy. It lasts until the placement changes.
    struct Slots {
        const Placement* unless_block;
        LpId first;

        [[gnu::always_inline]] Slot of(LpId lp) const {
            if (unless_block != nullptr) [[unlikely]]
                return unless_block->slot_of(lp);
            return lp - first;
        }
    };
    Slots slots() const { return {scheme_ == Scheme::block ? nullptr : this, first_}; }

    LpId lp_at(Slot slot) const {
        if (scheme_ == Scheme::table || scheme_ == Scheme::moved) return lps_[slot];
        return first_ + slot * (scheme_ == Scheme::block ? 1 : ranks_);
    }

    int rank_of(LpId lp) const;

    // Visits this rank's LPs in a range, in order.
    void for_each_own(LpRange range, auto&& visit) const {
        std::uint64_t lp = range.first;
        std::uint64_t end = lp + range.count;
        const std::uint64_t step = scheme_ == Scheme::round_robin ? ranks_ : 1;
        if (scheme_ == Scheme::block) {
            lp = std::max<std::uint64_t>(lp, first_);
            end = std::min<std::uint64_t>(end, first_ + size_);
        }
        for (lp += (first_ + step - lp % step) % step; lp < end; lp += step)
            if (slot_of(static_cast<LpId>(lp)) < size_) visit(static_cast<LpId>(lp));
    }

    // The first LP of the range on each other rank that has any.
    std::vector<LpId> first_on_other_ranks(LpRange range) const;

    // The slots at which one of this rank's parts ends and the next begins.
    const std::vector<Slot>& part_boundaries() const { return part_boundaries_; }

private:
    // How slots are found. A rank that has just the LPs that it began with keeps its first scheme.
    enum class Scheme : std::uint8_t { block, round_robin, table, moved };

    Placement(Scheme scheme, LpId lps, int rank, int ranks)
        : scheme_(scheme), lp_count_(lps), rank_(rank), ranks_(ranks), by_ranks_(ranks_) {}

    void assign_slots(std::vector<LpId> own);
    [[gnu::pure, gnu::noinline]] Slot slot_after_moves(LpId lp) const;

    Scheme scheme_;
    LpId first_ = 0;
    Slot size_ = 0;
    LpId lp_count_;
    int rank_;
    std::uint32_t ranks_;
    Divider by_ranks_;
    std::shared_ptr<const std::uint32_t[]> table_;  // by LP: its slot, or size_ plus its rank
    std::vector<LpId> lps_;                         // by slot
    std::vector<Slot> part_boundaries_;

    std::shared_ptr<const Placement> base_;  // before any move; null unless some LP is away
    LpMap away_;  // for the LPs that are not where base_ has them, what table_ would hold
    std::vector<Slot> slot_by_base_slot_;  // size_ for an LP that has left
};

// The part of `lp` when `lps` LPs are cut into `parts` runs whose lengths differ by one at most.
inline std::uint32_t block_of(LpId lp, LpId lps, std::uint32_t parts) {
    return static_cast<std::uint32_t>(((std::uint64_t{lp} + 1) * parts - 1) / lps);
}

}  // namespace weft::kernel
