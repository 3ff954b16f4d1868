// A group of LPs with its own event queue and history. All but the mailbox belongs to the worker
// that has claimed it, so inside a claim nothing is locked or atomic.
#pragma once

#include "kernel/core/placement/sharding.hpp"
#include "kernel/core/queues/pending_events.hpp"
#include "kernel/timewarp/shard/later_entries.hpp"
#include "kernel/timewarp/shard/mailbox.hpp"

namespace weft::kernel {

// Whatever a cancellation policy keeps for a shard.
struct CancellationState {
    virtual ~CancellationState() = default;
};

struct Shard {
    Shard(Slot lps, QueuePolicy policy) : queue(policy), history(lps) {}

    PendingEvents queue;
    History history;
    KeptLists kept_lists;
    std::unique_ptr<CancellationState> cancellation;
    Key frontier = Key::at(0);       // just after its last final event
    Nanos wary_until{};              // after a fault, it does not speculate for a while
    bool needs_renumbering = false;  // an LP is at its last incarnation, so the shard waits for a pause
    alignas(cache_line) Mailbox mailbox;
};

// A rank's shards. They are cut anew only while the workers are held.
struct ShardTable {
    ShardTable(const Sharding& cuts, QueuePolicy policy) : sharding(cuts) {
        for (ShardId shard = 0; shard < sharding.size(); ++shard)
            all.emplace_back(sharding.first_slot(shard + 1) - sharding.first_slot(shard), policy);
    }

    Sharding sharding;
    std::deque<Shard> all;
};

}  // namespace weft::kernel
