// The rank's shared least-timestamp-first set: its shards, ordered by their next event. Any worker
// may claim any shard. Any thread may call it.
//
// A shard's key is at most that of any event in its queue or mailbox. A claimed shard keeps its key
// until its worker has posted all that it sent. So floor() bounds everything that the rank can still
// run or undo; and where there is one rank, it is GVT.
#pragma once

#include <atomic>
#include <optional>

#include "kernel/engine/job.hpp"
#include "kernel/placement/sharding.hpp"
#include "kernel/sync/throttle.hpp"
#include "kernel/warp/mailbox.hpp"
#include "kernel/warp/shard_heap.hpp"

namespace weft::kernel {

// A shard whose mail is earlier than its key, and that mail's key.
using Lowering = ShardHeaps::Item;

struct Claim {
    ShardId shard;
    Key gvt;
    Horizon horizon;
    std::uint32_t chain;
};

class Ltsf {
public:
    enum class Preference : std::uint8_t { home, least };
    enum class Refusal : std::uint8_t { no_work, window };

    Ltsf(const Job& job, const Sharding& sharding);

    // Of the shards inside the window: the least of the worker's own, whose memory is in its caches;
    // else the least of its NUMA node; else the least.
    std::optional<Claim> claim(unsigned worker, Preference preference, Refusal& refusal);

    // A given shard, while the set is closed.
    void take(unsigned worker, ShardId shard);

    // `front` is the key of the shard's next event.
    void release(unsigned worker, Mailbox& mailbox, const Key& front, std::span<const Lowering> lowerings,
                 const ChainReport& report);

    // For mail from other ranks.
    void lower(std::span<const Lowering> lowerings);

    // It starts closed. Closing stops new claims, and says whether the last has been released.
    void open();
    bool close();

    void advance(const Key& gvt);

    // This rank's floor, and its events so far.
    Progress survey();

    // Moves whenever a claim that failed might succeed, so that idle workers need not take the lock.
    std::uint64_t changes() const { return changes_.load(std::memory_order_relaxed); }

private:
    static constexpr ShardId no_shard = ~ShardId{0};

    Key floor() const;
    const ShardHeaps::Item* choose(unsigned worker, Preference preference, const Horizon& horizon) const;
    void apply(std::span<const Lowering> lowerings);
    void announce() { changes_.store(changes() + 1, std::memory_order_relaxed); }

    const Sharding& sharding_;
    const std::vector<int>& nodes_;
    const bool alone_;
    const Time last_time_;

    alignas(cache_line) SpinLock lock_;
    bool open_ = false;
    Progress progress_{Key::at(0), 0, 0};
    Throttle throttle_;
    ShardHeaps waiting_;                                          // a heap for each home worker
    std::vector<ShardHeaps::Item> claimed_;                       // by worker
    alignas(cache_line) std::atomic<std::uint64_t> changes_ = 0;  // a hint; the lock publishes the rest
};

}  // namespace weft::kernel
