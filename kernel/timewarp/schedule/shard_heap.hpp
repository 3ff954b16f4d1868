// Several binary heaps of shards, by key, in which a shard's key can be lowered in place. A shard is
// in at most one of them. The caller provides the locking.
#pragma once

#include <vector>

#include "kernel/base/common.hpp"

namespace weft::kernel {

class ShardHeaps {
public:
    struct Item {
        Key key;
        ShardId shard;
    };

    ShardHeaps(std::size_t heaps, ShardId shards) : heaps_(heaps), position_(shards, absent) {}

    std::size_t count() const { return heaps_.size(); }
    bool holds(ShardId shard) const { return position_[shard] != absent; }

    // Null if that heap is empty.
    const Item* top(std::size_t heap) const { return heaps_[heap].empty() ? nullptr : heaps_[heap].data(); }

    void insert(std::size_t heap, const Item& item) {
        heaps_[heap].push_back(item);
        rise(heaps_[heap], heaps_[heap].size() - 1, item);
    }

    void lower(std::size_t heap, const Item& item) {
        if (item.key < heaps_[heap][position_[item.shard]].key)
            rise(heaps_[heap], position_[item.shard], item);
    }

    Item remove(std::size_t which, ShardId shard) {
        Heap& heap = heaps_[which];
        std::size_t hole = std::exchange(position_[shard], absent);
        const Item removed = heap[hole];
        const Item last = heap.back();
        heap.pop_back();
        if (hole == heap.size()) return removed;
        for (std::size_t child = 2 * hole + 1; child < heap.size(); child = 2 * hole + 1) {
            if (child + 1 < heap.size() && heap[child + 1].key < heap[child].key) ++child;
            put(heap, std::exchange(hole, child), heap[child]);
        }
        rise(heap, hole, last);
        return removed;
    }

private:
    using Heap = std::vector<Item>;
    static constexpr std::uint32_t absent = ~std::uint32_t{0};

    void put(Heap& heap, std::size_t at, const Item& item) {
        heap[at] = item;
        position_[item.shard] = static_cast<std::uint32_t>(at);
    }

    void rise(Heap& heap, std::size_t hole, const Item& item) {
        for (; hole != 0 && item.key < heap[(hole - 1) / 2].key; hole = (hole - 1) / 2)
            put(heap, hole, heap[(hole - 1) / 2]);
        put(heap, hole, item);
    }

    std::vector<Heap> heaps_;
    std::vector<std::uint32_t> position_;
};

}  // namespace weft::kernel
