// The LTSF without a common lock: --ltsf-queues queues, each a locked heap or a skip list. Neighbouring
// workers are bound to one queue, which holds their home shards. Any thread may lower a shard in any.
//
// Each worker, and the manager, has a desk, and holds its lock through each call. The desk lists the
// worker's claims, and the least key that it has listed or lowered since the last survey. Locks are
// taken in the order desk, shard, queue. Only the manager ever takes another's desk.
//
// survey() reads the queues and then the desks, and misses no key, though it stops nobody for long:
// 1. A key from before the survey that stays in its queue is found there. One that leaves before its
//    queue is read does so under a desk's lock, and that desk is read later. By then the shard is among
//    its claims, or has a new key, which is case 2. So it is with a shard that was claimed all along.
// 2. A key that is set during the survey, before its setter's desk is read, is noted on that desk.
// 3. One that is set after that comes from an event of a claim that the desk showed or that began later.
//    That claim's key was set earlier and is no greater, so by induction the floor bounds both.
// Mail that is earlier than its shard's key is covered by its poster's claim until the lowering, and what
// the manager brings in never overlaps a survey. Every key that counts is one that a shard has had since
// the last survey, so GVT never goes back; a note delays it by one survey at most.
//
// A claim checks for a hold under its desk's lock. So once the manager has held the set and seen no claim
// on any desk, nothing moves; the notes are then ignored, and the floor is exact.
#include "kernel/timewarp/schedule/shared_window.hpp"
#include "kernel/timewarp/schedule/skip_list.hpp"

namespace weft::kernel {

namespace {

class SplitLtsf final : public Ltsf {
public:
    SplitLtsf(const Job& job, const Sharding& sharding)
        : sharding_(sharding),
          settings_(job.settings),
          end_(job.end()),
          workers_(static_cast<unsigned>(job.worker_nodes.size())),
          desks_(workers_ + 1),
          listings_(sharding.size()),
          window_(job) {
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
        Desk& desk = desks_[worker];
        const std::lock_guard lock(desk.lock);
        refusal = Refusal::no_work;
        if (holds_ != 0) return {};
        const Claim terms = window_.terms();
        const auto [queue, first] = bindings_[worker];
        ShardQueue::Taken taken;
        while (block.size() < settings_.block) {
            taken = queue->take(worker, block.size() * settings_.skip, terms.horizon);
            if (!taken.shard) break;
            block.push_back({first + *taken.shard});
            desk.claims.push_back(first + *taken.shard);
        }
        if (!block.empty()) return terms;
        if (taken.key.time < end_) {
            refusal = Refusal::window;
            window_.note_refusal(taken.key, terms.gvt);
        }
        return {};
    }

    std::optional<Claim> claim_shard(unsigned worker, ShardId shard) override {
        const std::lock_guard lock(desks_[worker].lock);
        return holds_ == 0 && unlist(worker, shard) ? std::optional(window_.terms()) : std::nullopt;
    }

    void take(unsigned worker, ShardId shard) override {
        const std::lock_guard lock(desks_[worker].lock);
        unlist(worker, shard);
    }

    void release(unsigned worker, std::span<const ClaimedShard> block, std::span<const Lowering> lowerings,
                 const ChainReport& report) override {
        window_.note(report);
        Desk& desk = desks_[worker];
        const std::lock_guard desk_lock(desk.lock);
        apply(worker, lowerings);
        bool changed = report.processed != 0 || !lowerings.empty();
        for (const ClaimedShard& holding : block) {
            const std::lock_guard lock(listings_[holding.shard].lock);
            const Key key = holding.mailbox->list(holding.front);
            changed |= key != listings_[holding.shard].key;
            desk.noted = std::min(desk.noted, key);
            list(worker, holding.shard, key);
        }
        desk.claims.clear();
        add(desk.totals, {report.processed, report.rolled_back, report.busy, 1});
        if (changed) announce();
    }

    void lower(unsigned worker, std::span<const Lowering> lowerings) override {
        if (lowerings.empty()) return;
        const std::lock_guard lock(desks_[worker].lock);
        apply(worker, lowerings);
        announce();
    }

    void hold() override { ++holds_; }

    void let_go() override {
        if (--holds_ == 0) announce();
    }

    bool has_claims() override { return claim_count() != 0; }

    void advance(const Key& gvt, Time common_window) override {
        if (window_.advance(gvt, common_window)) announce();
    }

    Survey survey() override {
        const bool still = holds_ != 0 && !has_claims();
        Survey survey{no_event, window_.window(), {}, 0};
        for (const auto& queue : queues_) {
            survey.floor = std::min(survey.floor, queue->least(workers_));
            survey.failed_lock_free_attempts += queue->failed_attempts();
        }
        for (Desk& desk : desks_) {
            const std::lock_guard desk_lock(desk.lock);
            if (!still) survey.floor = std::min(survey.floor, desk.noted);
            desk.noted = no_event;
            for (const ShardId shard : desk.claims) {
                const std::lock_guard lock(listings_[shard].lock);
                survey.floor = std::min(survey.floor, listings_[shard].key);
            }
            add(survey.totals, desk.totals);
        }
        return survey;
    }

    std::size_t active(std::size_t enough) override {
        const Horizon horizon = window_.terms().horizon;
        std::size_t count = claim_count();
        for (const auto& queue : queues_)
            if (count < enough) count += queue->count(workers_, enough - count, horizon);
        return count;
    }

private:
    struct alignas(cache_line) Desk {
        SpinLock lock;
        Key noted = no_event;
        std::vector<ShardId> claims;
        ChainTotals totals;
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

    static void add(ChainTotals& to, const ChainTotals& more) {
        to.processed += more.processed;
        to.rolled_back += more.rolled_back;
        to.busy += more.busy;
        to.claims += more.claims;
    }

    void apply(unsigned worker, std::span<const Lowering> lowerings) {
        const Key gvt = window_.terms().gvt;
        for (const auto& [key, shard] : lowerings) {
            if (key < gvt) throw std::logic_error("a fault in Weft: GVT has passed an event");
            desks_[worker].noted = std::min(desks_[worker].noted, key);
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

    // Moves a shard to the worker's desk, whose lock the caller holds. False if it is claimed already.
    bool unlist(unsigned worker, ShardId shard) {
        const std::lock_guard lock(listings_[shard].lock);
        const auto [queue, first] = bindings_[sharding_.home_of(shard)];
        if (!std::exchange(listings_[shard].dormant, false) && !queue->erase(worker, shard - first))
            return false;
        desks_[worker].claims.push_back(shard);
        return true;
    }

    std::size_t claim_count() {
        std::size_t count = 0;
        for (Desk& desk : desks_) {
            const std::lock_guard lock(desk.lock);
            count += desk.claims.size();
        }
        return count;
    }

    const Sharding& sharding_;
    const Settings& settings_;
    const Time end_;
    const unsigned workers_;  // and so the manager's index
    std::vector<std::unique_ptr<ShardQueue>> queues_;
    std::vector<Binding> bindings_;  // by worker
    std::vector<Desk> desks_;
    std::vector<Listing> listings_;    // by shard
    std::atomic<unsigned> holds_ = 1;  // its fall to zero publishes what the manager did under the hold
    SharedWindow window_;
};

}  // namespace

std::unique_ptr<Ltsf> make_split_ltsf(const Job& job, const Sharding& sharding) {
    return std::make_unique<SplitLtsf>(job, sharding);
}

}  // namespace weft::kernel
