// One part of the LTSF: the home shards of a few neighbouring workers, ordered by their next event, and the
// window in which they run. Any thread may call it; one that is not among those workers is a guest.
//
// A shard's key is at most that of any event in its queue or mailbox. A claimed shard keeps its key until
// its worker has posted all that it sent, and stays the queue's whoever has claimed it.
#pragma once

#include <memory>
#include <optional>

#include "kernel/core/placement/sharding.hpp"
#include "kernel/timewarp/schedule/window.hpp"
#include "kernel/timewarp/shard/mailbox.hpp"

namespace weft::kernel {

// A shard whose mail is earlier than its key, and that mail's key. It may come late: the shard may
// have been claimed since, or have run past that mail already.
struct Lowering {
    Key key;
    ShardId shard;
};

// What a worker may do with the shards that it has claimed.
struct Claim {
    Key gvt;
    Horizon horizon;
    std::uint64_t chain;
    double event_cost;  // in nanoseconds
};

// Why there was no claim.
struct ClaimRefusal {
    bool by_window = false;  // and not for want of work
    Time horizon = 0;
};

// A claimed shard. For its release the worker fills in the rest.
struct ClaimedShard {
    ShardId shard;
    Mailbox* mailbox = nullptr;
    Key front{};  // of its queue
};

// Where a queue stands, or the whole set.
struct Survey {
    Key floor;
    Time window;
    std::uint64_t failed_lock_free_attempts;
};

// What all queues go by.
struct Reference {
    Key gvt;
    Time common_window;  // zero if there is none
};

enum class Preference : std::uint8_t { home, least };

class LtsfQueue {
public:
    struct Setup {
        const Settings& settings;
        const Sharding& sharding;
        const Window& window;
        std::span<const int> nodes;  // of all workers
        unsigned first_worker;
        unsigned workers;
        bool alone;         // it is the rank's only queue
        bool floor_is_gvt;  // and nothing else holds GVT back

        ShardId first_shard() const { return sharding.first_shard(first_worker); }
        ShardId shards() const { return sharding.first_shard(first_worker + workers) - first_shard(); }
    };

    LtsfQueue() = default;
    LtsfQueue(const LtsfQueue&) = delete;
    LtsfQueue& operator=(const LtsfQueue&) = delete;
    virtual ~LtsfQueue() = default;

    // Fills the empty `block` with up to --block shards inside the window, --skip apart in the order.
    // The first is the least, or with Preference::home may be one near it that is in the worker's caches.
    virtual std::optional<Claim> claim(unsigned worker, const Reference& reference, Preference preference,
                                       std::vector<ClaimedShard>& block, ClaimRefusal& refusal) = 0;

    // A given shard, wherever it stands, unless it is claimed.
    virtual std::optional<Claim> claim_shard(unsigned worker, const Reference& reference, ShardId shard) = 0;

    // Applies the lowerings, and gives each shard the key that Mailbox::list returns. `elsewhere` is the
    // least key that the claim has lowered in other queues.
    virtual void release(unsigned worker, std::span<const ClaimedShard> block,
                         std::span<const Lowering> lowerings, const Key& elsewhere,
                         const ChainReport& report) = 0;

    virtual void lower(unsigned worker, std::span<const Lowering> lowerings) = 0;

    // Shortly before a release.
    virtual void prefetch() const {}

    // The floor bounds every key in the queue and, unless the set is `still`, every `elsewhere` since the
    // last survey. Surveys must not overlap.
    virtual Survey survey(bool still) = 0;

    // The shards that are claimed or inside the window, counted no further than `enough`.
    virtual std::size_t active(const Reference& reference, std::size_t enough) = 0;

    // Moves whenever a claim that failed might succeed at the same GVT.
    std::uint64_t changes() const { return changes_.load(std::memory_order_acquire); }

    // The time of the earliest shard that its own workers are too busy for, or never.
    Time offer() const { return offer_.load(std::memory_order_relaxed); }

protected:
    void announce() { changes_.fetch_add(1, std::memory_order_release); }
    void set_offer(Time time) { offer_.update(time); }

private:
    alignas(cache_line) Atomic<std::uint64_t> changes_ = 0;  // publishes the change
    alignas(cache_line) Atomic<Time> offer_ = never;         // a hint
};

// For --ltsf locked: one lock, and under it a heap for each worker's home shards.
std::unique_ptr<LtsfQueue> make_locked_queue(const LtsfQueue::Setup& setup);

// For --ltsf skiplist: its workers wait on no common lock, and its floor may lag by a survey.
std::unique_ptr<LtsfQueue> make_skip_list_queue(const LtsfQueue::Setup& setup);

}  // namespace weft::kernel
