#include <mutex>

#include "kernel/base/spin_lock.hpp"
#include "kernel/timewarp/schedule/shard_heap.hpp"
#include "kernel/timewarp/schedule/shard_queue.hpp"

namespace weft::kernel {

namespace {

class alignas(cache_line) LockedShardQueue final : public ShardQueue {
public:
    explicit LockedShardQueue(ShardId shards) : heap_(1, shards) {}

    void insert(unsigned /*thread*/, ShardId shard, const Key& key) override {
        const std::lock_guard lock(lock_);
        heap_.insert(0, {key, shard});
    }

    bool erase(unsigned /*thread*/, ShardId shard) override {
        const std::lock_guard lock(lock_);
        if (!heap_.holds(shard)) return false;
        heap_.remove(0, shard);
        return true;
    }

    Taken take(unsigned /*thread*/, std::size_t place, const Horizon& horizon) override {
        const std::lock_guard lock(lock_);
        pass_over(place, horizon);
        Taken taken;
        if (const ShardHeaps::Item* const next = heap_.top(0)) {
            taken.key = next->key;
            if (horizon.admits(next->key)) taken.shard = heap_.remove(0, next->shard).shard;
        }
        put_back_passed();
        return taken;
    }

    Key least(unsigned /*thread*/) override {
        const std::lock_guard lock(lock_);
        return heap_.top(0) == nullptr ? no_event : heap_.top(0)->key;
    }

    std::size_t count(unsigned /*thread*/, std::size_t enough, const Horizon& horizon) override {
        const std::lock_guard lock(lock_);
        pass_over(enough, horizon);
        const std::size_t passed = passed_.size();
        put_back_passed();
        return passed;
    }

private:
    void pass_over(std::size_t count, const Horizon& horizon) {
        while (passed_.size() < count && heap_.top(0) != nullptr && horizon.admits(heap_.top(0)->key))
            passed_.push_back(heap_.remove(0, heap_.top(0)->shard));
    }

    void put_back_passed() {
        for (const ShardHeaps::Item& item : passed_) heap_.insert(0, item);
        passed_.clear();
    }

    SpinLock lock_;
    ShardHeaps heap_;
    std::vector<ShardHeaps::Item> passed_;
};

}  // namespace

std::unique_ptr<ShardQueue> make_locked_shard_queue(ShardId shards) {
    return std::make_unique<LockedShardQueue>(shards);
}

}  // namespace weft::kernel
