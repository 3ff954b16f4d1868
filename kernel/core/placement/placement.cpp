#include "kernel/core/placement/placement.hpp"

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
    placement.table_.resize(part_of.size());
    for (LpId lp = 0; lp < part_of.size(); ++lp) {
        const std::uint32_t own_part = part_of[lp] - first_part;
        if (own_part < parts_per_rank) {
            placement.table_[lp] = next[own_part]++;
            placement.lps_[placement.table_[lp]] = lp;
        } else {
            placement.table_[lp] = placement.size_ + part_of[lp] / parts_per_rank;
        }
    }
    return placement;
}

int Placement::rank_of(LpId lp) const {
    if (scheme_ == Scheme::block) return static_cast<int>(block_of(lp, lp_count_, ranks_));
    if (scheme_ == Scheme::round_robin) return static_cast<int>(lp - by_ranks_(lp) * ranks_);
    return table_[lp] < size_ ? rank_ : static_cast<int>(table_[lp] - size_);
}

}  // namespace weft::kernel
