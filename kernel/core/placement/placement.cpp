#include "kernel/core/placement/placement.hpp"

#include <map>
#include <numeric>

namespace weft::kernel {

Placement Placement::block(LpId lps, int rank, int ranks) {
    Placement placement(Scheme::block, lps, rank, ranks);
    const auto start = [&](int of) { return static_cast<LpId>(std::uint64_t{lps} * of / ranks); };
    placement.first_ = start(rank);
    placement.size_ = start(rank + 1) - start(rank);
    return placement;
}

Placement Placement::round_robin(LpId lps, int rank, int ranks) {
    if (ranks == 1) return block(lps, rank, ranks);
    Placement placement(Scheme::round_robin, lps, rank, ranks);
    placement.first_ = rank;
    placement.size_ = (lps + ranks - 1 - rank) / ranks;
    return placement;
}

Placement Placement::partition(std::span<const std::uint32_t> part_of, std::uint32_t parts_per_rank,
                               int rank) {
    Placement placement(Scheme::table, static_cast<LpId>(part_of.size()), rank, 1);
    const std::uint32_t first_part = rank * parts_per_rank;
    std::vector<Slot> next(parts_per_rank + 1);
    for (const std::uint32_t part : part_of)
        if (part - first_part < parts_per_rank) ++next[part - first_part + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    placement.size_ = next.back();
    // An empty part has no boundary of its own, for it would make an empty shard.
    for (std::uint32_t part = 1; part < parts_per_rank; ++part)
        if (next[part] != next[part - 1] && next[part] != placement.size_)
            placement.part_boundaries_.push_back(next[part]);

    placement.lps_.resize(placement.size_);
    const std::shared_ptr<std::uint32_t[]> table = std::make_unique<std::uint32_t[]>(part_of.size());
    placement.table_ = table;
    for (LpId lp = 0; lp < part_of.size(); ++lp) {
        const std::uint32_t own_part = part_of[lp] - first_part;
        if (own_part < parts_per_rank) {
            table[lp] = next[own_part]++;
            placement.lps_[table[lp]] = lp;
        } else {
            table[lp] = placement.size_ + part_of[lp] / parts_per_rank;
        }
    }
    return placement;
}

Placement Placement::after(std::span<const Move> moves) const {
    const auto base = base_ ? base_ : std::make_shared<const Placement>(*this);
    std::map<LpId, int> away;
    away_.for_each([&](LpId lp, std::uint32_t /*place*/) { away[lp] = rank_of(lp); });
    for (const Move& move : moves) {
        away[move.lp] = move.to;
        if (move.to == base->rank_of(move.lp)) away.erase(move.lp);
    }
    Placement next = *base;
    if (away.empty()) return next;

    next.base_ = base;
    next.away_ = LpMap(away.size());
    std::vector<LpId> own;
    for (Slot slot = 0; slot < base->size_; ++slot)
        if (!away.contains(base->lp_at(slot))) own.push_back(base->lp_at(slot));
    const std::size_t stayed = own.size();
    for (const auto& [lp, rank] : away)
        if (rank == rank_) own.push_back(lp);
    if (stayed != base->size_ || stayed != own.size()) next.assign_slots(std::move(own));
    for (const auto& [lp, rank] : away)
        if (rank != rank_) next.away_.set(lp, next.size_ + rank);
    return next;
}

// In the order of the ids, since LPs with near ids tend to talk.
void Placement::assign_slots(std::vector<LpId> own) {
    scheme_ = Scheme::moved;
    lps_ = std::move(own);
    std::ranges::stable_sort(lps_);
    size_ = static_cast<Slot>(lps_.size());
    part_boundaries_.clear();
    slot_by_base_slot_.assign(base_->size_, size_);
    for (Slot slot = 0; slot < size_; ++slot) {
        if (const Slot was = base_->slot_of(lps_[slot]); was < base_->size_)
            slot_by_base_slot_[was] = slot;
        else
            away_.set(lps_[slot], slot);
    }
}

Slot Placement::slot_after_moves(LpId lp) const {
    const Slot was = base_->slot_of(lp);
    return was < base_->size_ ? slot_by_base_slot_[was] : away_.value_or(lp, size_);
}

int Placement::rank_of(LpId lp) const {
    const auto rank_at = [this](std::uint32_t place) {
        return place < size_ ? rank_ : static_cast<int>(place - size_);
    };
    if (base_) return rank_at(away_.value_or(lp, size_ + base_->rank_of(lp)));
    if (scheme_ == Scheme::block) return static_cast<int>(block_of(lp, lp_count_, ranks_));
    if (scheme_ == Scheme::round_robin) return static_cast<int>(lp - by_ranks_(lp) * ranks_);
    return rank_at(table_[lp]);
}

std::vector<LpId> Placement::first_on_other_ranks(LpRange range) const {
    const bool in_blocks = !base_ && scheme_ == Scheme::block;
    const LpId count = !base_ && scheme_ == Scheme::round_robin ? std::min(range.count, ranks_) : range.count;
    std::vector<LpId> firsts;
    std::vector<bool> seen;
    for (LpId lp = range.first; lp - range.first < count;) {
        const auto rank = static_cast<std::size_t>(rank_of(lp));
        seen.resize(std::max(seen.size(), rank + 1));
        if (!seen[rank] && std::cmp_not_equal(rank, rank_)) firsts.push_back(lp);
        seen[rank] = true;
        lp = in_blocks ? static_cast<LpId>(lp_count_ * (rank + 1) / ranks_) : lp + 1;
    }
    return firsts;
}

}  // namespace weft::kernel
