// Cuts a rank's slots into shards, and gives each shard a home worker. Neighbouring shards have the
// same or neighbouring homes, so LPs that a partition keeps together stay on one NUMA node.
// Any thread may read it.
#pragma once

#include "kernel/core/placement/placement.hpp"

namespace weft::kernel {

class Sharding {
public:
    // A `shard_size` of zero chooses one from the number of workers.
    Sharding(const Placement& placement, unsigned workers, Slot shard_size, unsigned shards_per_worker = 2);

    ShardId size() const { return size_; }

    ShardId shard_of(Slot slot) const { return shard_of_.empty() ? by_shard_size_(slot) : shard_of_[slot]; }

    // Also for the shard after the last.
    Slot first_slot(ShardId shard) const;

    unsigned home_of(ShardId shard) const { return block_of(shard, size_, workers_); }

    // The first shard that is at home with `worker` or a later one.
    ShardId first_shard(unsigned worker) const {
        return static_cast<ShardId>(std::uint64_t{size_} * worker / workers_);
    }

private:
    unsigned workers_;
    Slot slots_;
    Slot shard_size_;
    Divider by_shard_size_;
    ShardId size_;
    // Both are empty unless shards follow the parts of a partition.
    std::vector<Slot> starts_;
    std::vector<ShardId> shard_of_;
};

}  // namespace weft::kernel
