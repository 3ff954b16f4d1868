// An LTSF queue over the lock-free skip list. Each of its workers has a slot, and holds the slot's lock
// through each call; guests share one more. The slot lists its claims, and the least key that it has listed
// or lowered since the last survey. Locks are taken in the order slot, shard.
//
// survey() reads the list and then the slots, and misses no key, though it stops nobody for long:
// 1. A key from before the survey that stays in the list is found there. One that leaves before the
//    list is read does so under a slot's lock, and that slot is read later. By then the shard is among
//    its claims, or has a new key, which is case 2. So it is with a shard that was claimed all along.
// 2. A key that is set during the survey, before its setter's slot is read, is noted on that slot.
// 3. One that is set after that comes from an event of some claim, whose key was set earlier and is no
//    greater. So by induction the rank's floor bounds both.
//
// While the set is still, nothing moves; the notes are then ignored, and the floor is exact.
#include "kernel/timewarp/schedule/shared_window.hpp"
#include "kernel/timewarp/schedule/skip_list.hpp"

namespace weft::kernel {

namespace {

// Inside, shards count from the queue's first, and a thread goes by the index of its slot.
class SkipListQueue final : public LtsfQueue {
public:
    explicit SkipListQueue(const Setup& setup)
        : settings_(setup.settings),
          first_worker_(setup.first_worker),
          guest_(setup.workers),
          first_shard_(setup.first_shard()),
          alone_(setup.alone),
          list_(setup.shards(), guest_ + 1),
          slots_(guest_ + 1),
          listings_(setup.shards()),
          window_(setup.window) {}

    std::optional<Claim> claim(unsigned worker, const Reference& reference, Preference /*preference*/,
                               std::vector<ClaimedShard>& block, ClaimRefusal& refusal) override {
        const unsigned thread = thread_of(worker);
        const Claim terms = window_.terms(reference);
        const std::lock_guard lock(slots_[thread].lock);
        SkipList::Taken taken;
        while (block.size() < settings_.block) {
            taken = list_.take(thread, block.size() * settings_.skip, terms.horizon);
            if (!taken.shard) break;
            block.push_back({first_shard_ + *taken.shard});
            slots_[thread].claims.push_back(*taken.shard);
        }
        if (!alone_) set_offer(list_.least(thread).time);
        if (!block.empty()) return terms;
        refusal = {thread != guest_ && window_.note_refusal(taken.key, terms.gvt), terms.horizon.time};
        return {};
    }

    std::optional<Claim> claim_shard(unsigned worker, const Reference& reference, ShardId shard) override {
        const unsigned thread = thread_of(worker);
        const Claim terms = window_.terms(reference);
        shard -= first_shard_;
        const std::lock_guard slot_lock(slots_[thread].lock);
        const std::lock_guard lock(listings_[shard].lock);
        if (!std::exchange(listings_[shard].dormant, false) && !list_.erase(thread, shard)) return {};
        slots_[thread].claims.push_back(shard);
        return terms;
    }

    void release(unsigned worker, std::span<const ClaimedShard> block, std::span<const Lowering> lowerings,
                 const Key& elsewhere, const ChainReport& report) override {
        const unsigned thread = thread_of(worker);
        window_.note(report);
        ThreadSlot& slot = slots_[thread];
        const std::lock_guard slot_lock(slot.lock);
        apply(thread, lowerings);
        slot.noted = std::min(slot.noted, elsewhere);
        bool changed = report.processed != 0 || !lowerings.empty() || thread == guest_;
        for (const ClaimedShard& holding : block) {
            const ShardId shard = holding.shard - first_shard_;
            const std::lock_guard lock(listings_[shard].lock);
            const Key key = holding.mailbox->list(holding.front);
            changed |= key != listings_[shard].key;
            slot.noted = std::min(slot.noted, key);
            list(thread, shard, key);
            std::erase(slot.claims, shard);
        }
        if (changed) announce();
    }

    void lower(unsigned worker, std::span<const Lowering> lowerings) override {
        const std::lock_guard lock(slots_[thread_of(worker)].lock);
        apply(thread_of(worker), lowerings);
        announce();
    }

    Survey survey(bool still) override {
        Survey survey{no_event, window_.window(), list_.failed_attempts()};
        {
            const std::lock_guard lock(slots_[guest_].lock);
            survey.floor = list_.least(guest_);
        }
        for (ThreadSlot& slot : slots_) {
            const std::lock_guard slot_lock(slot.lock);
            if (!still) survey.floor = std::min(survey.floor, slot.noted);
            slot.noted = no_event;
            for (const ShardId shard : slot.claims) {
                const std::lock_guard lock(listings_[shard].lock);
                survey.floor = std::min(survey.floor, listings_[shard].key);
            }
        }
        return survey;
    }

    std::size_t active(const Reference& reference, std::size_t enough) override {
        const Horizon horizon = window_.terms(reference).horizon;
        std::size_t count = 0;
        for (ThreadSlot& slot : slots_) {
            const std::lock_guard lock(slot.lock);
            count += slot.claims.size();
        }
        const std::lock_guard lock(slots_[guest_].lock);
        return count < enough ? count + list_.count(guest_, enough - count, horizon) : count;
    }

private:
    struct alignas(cache_line) ThreadSlot {
        SpinLock lock{"skip list slot"};
        Key noted = no_event;
        std::vector<ShardId> claims;
    };

    // A shard's key, whether it waits or is claimed.
    struct Listing {
        SpinLock lock{"skip list shard"};
        bool dormant = true;  // unclaimed, and not in the list since it has no event
        Key key = no_event;
    };

    unsigned thread_of(unsigned worker) const { return std::min(worker - first_worker_, guest_); }

    void apply(unsigned thread, std::span<const Lowering> lowerings) {
        for (const Lowering& lowering : lowerings) {
            const ShardId shard = lowering.shard - first_shard_;
            slots_[thread].noted = std::min(slots_[thread].noted, lowering.key);
            Listing& listing = listings_[shard];
            const std::lock_guard lock(listing.lock);
            if (!(lowering.key < listing.key)) continue;
            listing.key = lowering.key;
            if (listing.dormant || list_.erase(thread, shard)) list(thread, shard, lowering.key);
        }
    }

    // The caller holds the lock of the shard, which is not in the list.
    void list(unsigned thread, ShardId shard, const Key& key) {
        listings_[shard].key = key;
        listings_[shard].dormant = key == no_event;
        if (key != no_event) list_.insert(thread, shard, key);
    }

    const Settings& settings_;
    const unsigned first_worker_;
    const unsigned guest_;
    const ShardId first_shard_;
    const bool alone_;
    SkipList list_;
    std::vector<ThreadSlot> slots_;
    std::vector<Listing> listings_;  // by shard
    SharedWindow window_;
};

}  // namespace

std::unique_ptr<LtsfQueue> make_skip_list_queue(const LtsfQueue::Setup& setup) {
    return std::make_unique<SkipListQueue>(setup);
}

}  // namespace weft::kernel
