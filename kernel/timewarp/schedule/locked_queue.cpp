#include "kernel/timewarp/schedule/ltsf_queue.hpp"
#include "kernel/timewarp/schedule/shard_heap.hpp"

namespace weft::kernel {

namespace {

// Inside, shards and workers count from the queue's first.
class LockedQueue final : public LtsfQueue {
public:
    explicit LockedQueue(const Setup& setup)
        : sharding_(setup.sharding),
          nodes_(setup.nodes.subspan(setup.first_worker, setup.workers)),
          settings_(setup.settings),
          first_worker_(setup.first_worker),
          first_shard_(setup.first_shard()),
          alone_(setup.alone),
          floor_is_gvt_(setup.floor_is_gvt),
          window_(setup.window),
          waiting_(setup.workers, setup.shards()) {
        for (ShardId shard = 0; shard < setup.shards(); ++shard) put_back({no_event, shard});
    }

    std::optional<Claim> claim(unsigned worker, const Reference& reference, Preference preference,
                               std::vector<ClaimedShard>& block, ClaimRefusal& refusal) override {
        const std::lock_guard lock(lock_);
        follow(reference);
        if (floor_is_gvt_) gvt_ = std::max(gvt_, floor());
        const Horizon horizon = window_.horizon(gvt_);
        refusal = {false, horizon.time};
        const Item* choice = settings_.block == 1 && preference == Preference::home
                                 ? choose(worker - first_worker_, horizon)
                                 : least();
        if (choice == nullptr) return {};
        if (!horizon.admits(choice->key)) {
            refusal.by_window = !is_guest(worker) && window_.note_refusal(choice->key, gvt_);
            return {};
        }
        while (true) {
            block.push_back({first_shard_ + choice->shard});
            claimed_.push_back(remove(choice->shard));
            if (block.size() == settings_.block) break;
            const auto passed = pass_over(settings_.skip, horizon);
            choice = least();
            if (passed < settings_.skip || choice == nullptr || !horizon.admits(choice->key)) break;
        }
        put_back_passed();
        count_busy(worker, 1);
        return Claim{gvt_, horizon, window_.chain(), window_.event_cost()};
    }

    std::optional<Claim> claim_shard(unsigned worker, const Reference& reference, ShardId shard) override {
        const std::lock_guard lock(lock_);
        follow(reference);
        if (!waiting_.holds(shard - first_shard_)) return {};
        claimed_.push_back(remove(shard - first_shard_));
        count_busy(worker, 1);
        return Claim{gvt_, window_.horizon(gvt_), window_.chain(), window_.event_cost()};
    }

    void release(unsigned worker, std::span<const ClaimedShard> block, std::span<const Lowering> lowerings,
                 const Key& elsewhere, const ChainReport& report) override {
        const std::lock_guard lock(lock_);
        apply(lowerings);
        noted_ = std::min(noted_, elsewhere);
        // The queue's own workers may have passed by while a guest had the shard.
        bool changed = report.processed != 0 || !lowerings.empty() || is_guest(worker);
        for (const ClaimedShard& holding : block) {
            Item& claimed = claim_on(holding.shard - first_shard_);
            const Item listed{holding.mailbox->list(holding.front), claimed.shard};
            changed |= listed.key != claimed.key;
            claimed = claimed_.back();
            claimed_.pop_back();
            put_back(listed);
        }
        window_.note(report);
        count_busy(worker, -1);
        if (changed) announce();
    }

    void prefetch() const override {
        prefetch_lines(&lock_,
                       std::bit_cast<std::uintptr_t>(&waiting_) - std::bit_cast<std::uintptr_t>(&lock_));
    }

    void lower(unsigned worker, std::span<const Lowering> lowerings) override {
        const std::lock_guard lock(lock_);
        apply(lowerings);
        count_busy(worker, 0);
        announce();
    }

    Survey survey(bool still) override {
        const std::lock_guard lock(lock_);
        const Key noted = std::exchange(noted_, no_event);
        return {std::max(gvt_, still ? floor() : std::min(floor(), noted)), window_.window(), 0};
    }

    std::size_t active(const Reference& reference, std::size_t enough) override {
        const std::lock_guard lock(lock_);
        follow(reference);
        const std::size_t count = claimed_.size() + pass_over(enough, window_.horizon(gvt_));
        put_back_passed();
        return count;
    }

private:
    using Item = ShardHeaps::Item;

    bool is_guest(unsigned worker) const { return worker - first_worker_ >= nodes_.size(); }

    void follow(const Reference& reference) {
        if (!(gvt_ < reference.gvt)) return;
        gvt_ = reference.gvt;
        window_.follow(reference.common_window);
    }

    void count_busy(unsigned worker, int change) {
        if (alone_) return;
        if (!is_guest(worker)) busy_ += change;
        const Item* const spare = busy_ == nodes_.size() ? least() : nullptr;
        set_offer(spare == nullptr ? never : spare->key.time);
    }

    // The least of the worker's own, whose memory is in its caches; else of its NUMA node; else of all.
    const Item* choose(unsigned worker, const Horizon& horizon) const {
        // Without a window nothing says what is near the front, so only the front will do.
        if (window_.window() == never) return least();
        const auto near_front = [&](const Item* item) {
            return item != nullptr && horizon.admits(item->key);
        };
        if (near_front(waiting_.top(worker))) return waiting_.top(worker);
        const Item* const of_node = least(nodes_[worker]);
        return near_front(of_node) ? of_node : least();
    }

    const Item* least(std::optional<int> node = {}) const {
        const Item* least = nullptr;
        for (unsigned home = 0; home < waiting_.count(); ++home) {
            const Item* const top = waiting_.top(home);
            if (top != nullptr && (!node || nodes_[home] == node) &&
                (least == nullptr || top->key < least->key))
                least = top;
        }
        return least;
    }

    // Sets the least shards inside the window aside, up to `count`, and says how many there were.
    std::size_t pass_over(std::size_t count, const Horizon& horizon) {
        std::size_t passed = 0;
        for (const Item* next = least(); passed < count && next != nullptr && horizon.admits(next->key);
             next = least()) {
            passed_.push_back(remove(next->shard));
            ++passed;
        }
        return passed;
    }

    void put_back_passed() {
        for (const Item& item : passed_) put_back(item);
        passed_.clear();
    }

    void apply(std::span<const Lowering> lowerings) {
        for (const Lowering& lowering : lowerings) {
            const Item item{lowering.key, lowering.shard - first_shard_};
            if (waiting_.holds(item.shard))
                waiting_.lower(home_of(item.shard), item);
            else
                claim_on(item.shard).key = std::min(claim_on(item.shard).key, item.key);
        }
    }

    Key floor() const {
        const Item* const waiting = least();
        Key floor = waiting == nullptr ? no_event : waiting->key;
        for (const Item& claimed : claimed_) floor = std::min(floor, claimed.key);
        return floor;
    }

    Item& claim_on(ShardId shard) {
        return *std::find_if(claimed_.begin(), claimed_.end(),
                             [shard](const Item& item) { return item.shard == shard; });
    }
    unsigned home_of(ShardId shard) const { return sharding_.home_of(first_shard_ + shard) - first_worker_; }
    Item remove(ShardId shard) { return waiting_.remove(home_of(shard), shard); }
    void put_back(const Item& item) { waiting_.insert(home_of(item.shard), item); }

    alignas(cache_line) const Sharding& sharding_;
    const std::span<const int> nodes_;
    const Settings& settings_;
    const unsigned first_worker_;
    const ShardId first_shard_;
    const bool alone_;
    const bool floor_is_gvt_;

    alignas(cache_line) SpinLock lock_{"LTSF queue"};
    unsigned busy_ = 0;  // of its own workers, with its shards
    Key gvt_ = Key::at(0);
    std::vector<Item> claimed_;
    Window window_;
    Key noted_ = no_event;
    ShardHeaps waiting_;
    std::vector<Item> passed_;
};

}  // namespace

std::unique_ptr<LtsfQueue> make_locked_queue(const LtsfQueue::Setup& setup) {
    return std::make_unique<LockedQueue>(setup);
}

}  // namespace weft::kernel
