// The rank's least-timestamp-first set: its shards, ordered by their next event. Any thread may call it,
// each under an index of its own. The manager counts as the worker after the last.
//
// It is divided into queues of a few workers each. A claim and its release write only to that queue, and to
// those whose shards get mail that is earlier than their keys. A worker with nothing to do takes what
// another queue offers.
//
// The least key of all, the floor, bounds everything that the rank can still run or undo. A survey finds it
// queue by queue, and stops no more than one at a time (Fujimoto and Hybinette, 1997). It misses no key:
// 1. A key that a shard has when its queue is read is found there.
// 2. One that it gets later comes from a claim with a key no greater. If that claim's queue was read after
//    the release, it had noted the key. If during the claim, case 1 bounds it; and if before, the claim's
//    own key is case 1 or 2 again.
// What the manager lowers never overlaps a survey. A note delays GVT by one survey at most.
#pragma once

#include "kernel/timewarp/schedule/ltsf_queue.hpp"

namespace weft::kernel {

// Whether the workers take the floor for GVT, with no round of the manager's: so it is on a lone rank,
// unless an option asks for a particular way to GVT.
inline bool floor_is_gvt(const Settings& settings, int ranks) {
    return ranks == 1 && settings.sync == Sync::optimistic && settings.gvt == GvtPolicy::mattern &&
           settings.gvt_trigger.kind == GvtTrigger::Kind::automatic && settings.poll_threshold == 0;
}

class Ltsf {
public:
    // `nodes` are the workers' NUMA nodes.
    Ltsf(const Settings& settings, const Sharding& sharding, const Window& window, std::span<const int> nodes,
         int ranks);

    // Between claims. Where the floor is GVT, one worker now and then finds it for all.
    void refresh_gvt(Nanos now, const Clock& clock);

    // Moves whenever a claim that failed might succeed, so that an idle worker need only watch this.
    std::uint64_t changes(unsigned worker) const { return changes_of(queue_of_[worker]); }

    // From the worker's own queue.
    std::optional<Claim> claim(unsigned worker, Preference preference, std::vector<ClaimedShard>& block);
    bool refused_by_window(unsigned worker) const { return members_[worker].refusal.by_window; }

    // After a refusal: the earliest that is on offer in a few other queues, those of its NUMA node first.
    // Each call looks at the next few.
    std::optional<Claim> steal(unsigned worker, std::vector<ClaimedShard>& block);

    std::optional<Claim> claim_shard(unsigned worker, ShardId shard);
    void release(unsigned worker, std::span<const ClaimedShard> block, std::span<const Lowering> lowerings,
                 const ChainReport& report);

    // From a worker in mid-claim, or from the manager.
    void lower(unsigned worker, std::span<const Lowering> lowerings);

    // Shortly before a release.
    void prefetch(unsigned worker) const { queues_[queue_of_[worker]]->prefetch(); }

    // The rest is for the manager. The set is `still` if no worker can call it meanwhile.
    void advance(const Key& gvt, Time common_window);
    Survey survey(bool still);
    std::size_t active(std::size_t enough);

private:
    // What only one thread uses.
    struct alignas(cache_line) Member {
        unsigned first_of_node = 0;  // the queues of its NUMA node
        unsigned queues_of_node = 0;
        unsigned looks = 0;  // at other queues, so far
        ClaimRefusal refusal;
        Reference reference{};  // as last read
        std::uint64_t version = ~std::uint64_t{0};
        Key elsewhere = no_event;
        std::vector<Lowering> at_release;
        std::vector<std::uint64_t> tried;  // by queue: its changes when a theft last brought nothing
    };

    std::uint64_t changes_of(unsigned queue) const {
        return queues_[queue]->changes() + reference_.version();
    }
    unsigned queue_of(ShardId shard) const {
        return queues_.size() == 1 ? 0 : queue_of_[sharding_.home_of(shard)];
    }
    const Reference& reference_for(Member& member) const;
    std::optional<unsigned> best_offer(unsigned worker, unsigned first, unsigned count) const;
    void lower_in_runs(unsigned worker, std::span<const Lowering> lowerings, std::optional<unsigned> kept);
    Survey survey_queues(bool still);
    void publish(const Key& gvt, Time common_window);

    const Sharding& sharding_;
    std::vector<std::unique_ptr<LtsfQueue>> queues_;
    std::vector<unsigned> queue_of_;  // by worker
    std::vector<Member> members_;
    bool has_common_window_ = false;
    bool workers_survey_ = false;

    alignas(cache_line) Published<Reference> reference_{{Key::at(0), 0}};
    Atomic<Nanos> next_survey_;                              // a hint
    alignas(cache_line) SpinLock surveying_{"LTSF survey"};  // also guards the setting of the reference
};

}  // namespace weft::kernel
