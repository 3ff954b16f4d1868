#include "kernel/core/placement/sharding.hpp"

#include <algorithm>

namespace weft::kernel {

namespace {

Slot divide_up(Slot dividend, Slot divisor) { return dividend / divisor + (dividend % divisor != 0 ? 1 : 0); }

Slot usual_shard_size(Slot slots, unsigned workers, unsigned shards_per_worker) {
    return std::max<Slot>(divide_up(slots, workers == 1 ? 1 : workers * shards_per_worker), 1);
}

}  // namespace

Sharding::Sharding(const Placement& placement, unsigned workers, Slot shard_size, unsigned shards_per_worker)
    : workers_(workers),
      slots_(placement.size()),
      shard_size_(shard_size != 0 ? shard_size : usual_shard_size(slots_, workers, shards_per_worker)),
      by_shard_size_(shard_size_),
      size_(divide_up(slots_, shard_size_)) {
    const std::size_t parts = placement.part_boundaries().size() + 1;
    if (shard_size != 0 || size_ < 2 || parts < workers) return;

    size_ = static_cast<ShardId>(std::min<std::size_t>(size_, parts));
    starts_.push_back(0);
    for (ShardId shard = 1; shard <= size_; ++shard) {
        starts_.push_back(shard == size_ ? slots_ : placement.part_boundaries()[shard * parts / size_ - 1]);
        shard_of_.resize(starts_.back(), shard - 1);
    }
}

Slot Sharding::first_slot(ShardId shard) const {
    if (!starts_.empty()) return starts_[shard];
    return static_cast<Slot>(std::min<std::uint64_t>(std::uint64_t{shard} * shard_size_, slots_));
}

}  // namespace weft::kernel
