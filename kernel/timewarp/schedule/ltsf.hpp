// The rank's least-timestamp-first set: its shards, ordered by their next event. Any thread may call it.
//
// A shard's key is at most that of any event in its queue or mailbox. A claimed shard keeps its key
// until its worker has posted all that it sent. So the least key, the floor, bounds everything that
// the rank can still run or undo.
#pragma once

#include <atomic>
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
    std::uint32_t chain;
    double event_cost;  // in nanoseconds
};

// A claimed shard. For its release the worker fills in the rest.
struct ClaimedShard {
    ShardId shard;
    Mailbox* mailbox = nullptr;
    Key front{};  // of its queue
};

// Where the set stands.
struct Survey {
    Key floor;
    Time window;
    std::uint64_t failed_lock_free_attempts;
};

class Ltsf {
public:
    enum class Preference : std::uint8_t { home, least };
    enum class Refusal : std::uint8_t { no_work, window };

    Ltsf() = default;
    Ltsf(const Ltsf&) = delete;
    Ltsf& operator=(const Ltsf&) = delete;
    virtual ~Ltsf() = default;

    // Fills the empty `block` with up to --block shards inside the window, --skip apart in the order.
    // The first is the least, or with Preference::home may be one near it that is in the worker's caches.
    virtual std::optional<Claim> claim(unsigned worker, Preference preference,
                                       std::vector<ClaimedShard>& block, Refusal& refusal) = 0;

    // A given shard, wherever it stands, unless it is claimed.
    virtual std::optional<Claim> claim_shard(unsigned worker, ShardId shard) = 0;

    // Applies the lowerings, and gives each shard the key that Mailbox::list returns.
    virtual void release(unsigned worker, std::span<const ClaimedShard> block,
                         std::span<const Lowering> lowerings, const ChainReport& report) = 0;

    // From a worker in mid-claim; or from the manager, which counts as the worker after the last.
    virtual void lower(unsigned worker, std::span<const Lowering> lowerings) = 0;

    // Shortly before a release.
    virtual void prefetch() const {}

    // The rest is for the manager.
    virtual void advance(const Key& gvt, Time common_window) = 0;

    // The set is `still` if no worker can call it meanwhile.
    virtual Survey survey(bool still) = 0;

    // The shards that are claimed or inside the window, counted no further than `enough`.
    virtual std::size_t active(std::size_t enough) = 0;

    // Moves whenever a claim that failed might succeed, so that idle workers need only watch this.
    std::uint64_t changes() const { return changes_.load(std::memory_order_acquire); }

protected:
    void announce() { changes_.fetch_add(1, std::memory_order_release); }

private:
    alignas(cache_line) std::atomic<std::uint64_t> changes_ = 0;  // publishes the change
};

inline bool has_one_lock(const Settings& settings) {
    return settings.ltsf == LtsfPolicy::locked && settings.ltsf_queues == 1;
}

// Whether each claim takes the floor for GVT, with no round of the manager's: so it is on a lone rank
// with one locked set, unless an option asks for a particular way to GVT.
inline bool floor_is_gvt(const Settings& settings, int ranks) {
    return ranks == 1 && has_one_lock(settings) && settings.sync == Sync::optimistic &&
           settings.gvt == GvtPolicy::mattern && settings.gvt_trigger.kind == GvtTrigger::Kind::automatic &&
           settings.poll_threshold == 0;
}

// The default: one lock, and under it a heap for each worker's home shards. `nodes` are the workers' NUMA
// nodes.
std::unique_ptr<Ltsf> make_locked_ltsf(const Settings& settings, const Sharding& sharding,
                                       const Window& window, std::span<const int> nodes, int ranks);

// For --ltsf skiplist and --ltsf-queues: no lock is common to all workers, and the floor may lag by a
// survey unless the set is still.
std::unique_ptr<Ltsf> make_split_ltsf(const Settings& settings, const Sharding& sharding,
                                      const Window& window, unsigned workers);

}  // namespace weft::kernel
