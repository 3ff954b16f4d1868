// The LTSF without a common lock: --ltsf-queues queues, each a locked heap or a skip list. Neighbouring
// workers are bound to one queue, which holds their home shards. Any thread may lower a shard in any.
//
// Each worker, and the manager, has a slot, and holds its lock through each call. The slot lists the
// worker's claims, and the least key that it has listed or lowered since the last survey. Locks are
// taken in the order slot, shard, queue. Only the manager ever takes another's slot.
//
// survey() reads the queues and then the slots, and misses no key, though it stops nobody for long:
// 1. A key from before the survey that stays in its queue is found there. One that leaves before its
//    queue is read does so under a slot's lock, and that slot is read later. By then the shard is among
//    its claims, or has a new key, which is case 2. So it is with a shard that was claimed all along.
// 2. A key that is set during the survey, before its setter's slot is read, is noted on that slot.
// 3. One that is set after that comes from an event of a claim that the slot showed or that began later.
//    That claim's key was set earlier and is no greater, so by induction the floor bounds both.
// Mail that is earlier than its shard's key is covered by its poster's claim until the lowering, and what
// the manager brings in never overlaps a survey. Every key that counts is one that a shard has had since
// the last survey, so GVT never goes back; a note delays it by one survey at most.
//
// While the set is still, nothing moves; the notes are then ignored, and the floor is exact.
#include "kernel/timewarp/schedule/shared_window.hpp"
#include "kernel/timewarp/schedule/skip_list.hpp"

namespace weft::kernel {

namespace {

class SplitLtsf final : public Ltsf {
public:
    SplitLtsf(const Settings& settings, const Sharding& sharding, const Window& window, unsigned workers)
        : sharding_(sharding),
          settings_(settings),
          workers_(workers),
          slots_(workers_ + 1),
          listings_(sharding.size()),
          window_(window) {
        const unsigned count = std::min(settings_.ltsf_queues, workers_);
        for (unsigned index = 0; index < count; ++index) {
            const unsigned end_worker = (index + 1) * workers_ / count;
            const unsigned first_worker = index * workers_ / count;
            const ShardId first = sharding.first_shard(first_worker);
            const ShardId shards = sharding.first_shard(end_worker) - first;
            queues_.push_back(settings_.ltsf == LtsfPolicy::skiplist
                                  ? std::make_unique<SkipList>(shards, workers_ + 1)
                                  : make_locked_shard_queue(shards));
            bindings_.resize(end_worker, {queues_.back().get(), first});
        }
    }

    std::optional<Claim> claim(unsigned worker, Preference /*preference*/, std::vector<ClaimedShard>& block,
                               Refusal& refusal) override {
        WorkerSlot& slot = slots_[worker];
        const std::lock_guard lock(slot.lock);
        refusal = Refusal::no_work;
        const Claim terms = window_.terms();
        const auto [queue, first] = bindings_[worker];
        ShardQueue::Taken taken;
        while (block.size() < settings_.block) {
            taken = queue->take(worker, block.size() * settings_.skip, terms.horizon);
            if (!taken.shard) break;
            block.push_back({first + *taken.shard});
            slot.claims.push_back(first + *taken.shard);
        }
        if (!block.empty()) return terms;
        if (window_.note_refusal(taken.key, terms.gvt)) refusal = Refusal::window;
        return {};
    }

    std::optional<Claim> claim_shard(unsigned worker, ShardId shard) override {
        const std::lock_guard slot_lock(slots_[worker].lock);
        const std::lock_guard lock(listings_[shard].lock);
        const auto [queue, first] = bindings_[sharding_.home_of(shard)];
        if (!std::exchange(listings_[shard].dormant, false) && !queue->erase(worker, shard - first))
            return {};
        slots_[worker].claims.push_back(shard);
        return window_.terms();
    }

    void release(unsigned worker, std::span<const ClaimedShard> block, std::span<const Lowering> lowerings,
                 const ChainReport& report) override {
        window_.note(report);
        WorkerSlot& slot = slots_[worker];
        const std::lock_guard slot_lock(slot.lock);
        apply(worker, lowerings);
        bool changed = report.processed != 0 || !lowerings.empty();
        for (const ClaimedShard& holding : block) {
            const std::lock_guard lock(listings_[holding.shard].lock);
            const Key key = holding.mailbox->list(holding.front);
            changed |= key != listings_[holding.shard].key;
            slot.noted = std::min(slot.noted, key);
            list(worker, holding.shard, key);
        }
        slot.claims.clear();
        if (changed) announce();
    }

    void lower(unsigned worker, std::span<const Lowering> lowerings) override {
        if (lowerings.empty()) return;
        const std::lock_guard lock(slots_[worker].lock);
        apply(worker, lowerings);
        announce();
    }

    void advance(const Key& gvt, Time common_window) override {
        if (window_.advance(gvt, common_window)) announce();
    }

    Survey survey(bool still) override {
        Survey survey{no_event, window_.window(), 0};
        for (const auto& queue : queues_) {
            survey.floor = std::min(survey.floor, queue->least(workers_));
            survey.failed_lock_free_attempts += queue->failed_attempts();
        }
        for (WorkerSlot& slot : slots_) {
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

    std::size_t active(std::size_t enough) override {
        const Horizon horizon = window_.terms().horizon;
        std::size_t count = 0;
        for (WorkerSlot& slot : slots_) {
            const std::lock_guard lock(slot.lock);
            count += slot.claims.size();
        }
        for (const auto& queue : queues_)
            if (count < enough) count += queue->count(workers_, enough - count, horizon);
        return count;
    }

private:
    struct alignas(cache_line) WorkerSlot {
        SpinLock lock;
        Key noted = no_event;
        std::vector<ShardId> claims;
    };

    // A shard's key, whether it waits or is claimed.
    struct Listing {
        SpinLock lock;
        bool dormant = true;  // unclaimed, and in no queue since it has no event
        Key key = no_event;
    };

    struct Binding {
        ShardQueue* queue;
        ShardId first_shard;
    };

    void apply(unsigned worker, std::span<const Lowering> lowerings) {
        const Key gvt = window_.terms().gvt;
        for (const auto& [key, shard] : lowerings) {
            if (key < gvt) throw std::logic_error("a fault in Weft: GVT has passed an event");
            slots_[worker].noted = std::min(slots_[worker].noted, key);
            Listing& listing = listings_[shard];
            const std::lock_guard lock(listing.lock);
            if (!(key < listing.key)) continue;
            listing.key = key;
            const auto [queue, first] = bindings_[sharding_.home_of(shard)];
            if (listing.dormant || queue->erase(worker, shard - first)) list(worker, shard, key);
        }
    }

    // The caller holds the lock of the shard, which is in no queue.
    void list(unsigned worker, ShardId shard, const Key& key) {
        listings_[shard].key = key;
        listings_[shard].dormant = key == no_event;
        const auto [queue, first] = bindings_[sharding_.home_of(shard)];
        if (key != no_event) queue->insert(worker, shard - first, key);
    }

    const Sharding& sharding_;
    const Settings& settings_;
    const unsigned workers_;  // and so the manager's index
    std::vector<std::unique_ptr<ShardQueue>> queues_;
    std::vector<Binding> bindings_;  // by worker
    std::vector<WorkerSlot> slots_;
    std::vector<Listing> listings_;  // by shard
    SharedWindow window_;
};

}  // namespace

std::unique_ptr<Ltsf> make_split_ltsf(const Settings& settings, const Sharding& sharding,
                                      const Window& window, unsigned workers) {
    return std::make_unique<SplitLtsf>(settings, sharding, window, workers);
}

}  // namespace weft::kernel
