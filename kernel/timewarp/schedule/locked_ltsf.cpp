#include "kernel/timewarp/schedule/ltsf.hpp"
#include "kernel/timewarp/schedule/shard_heap.hpp"

namespace weft::kernel {

namespace {

class LockedLtsf final : public Ltsf {
public:
    LockedLtsf(const Settings& settings, const Sharding& sharding, const Window& window,
               std::span<const int> nodes, int ranks)
        : sharding_(sharding),
          nodes_(nodes),
          settings_(settings),
          floor_is_gvt_(floor_is_gvt(settings, ranks)),
          window_(window),
          waiting_(nodes_.size(), sharding.size()) {
        for (ShardId shard = 0; shard < sharding.size(); ++shard) put_back({no_event, shard});
    }

    std::optional<Claim> claim(unsigned worker, Preference preference, std::vector<ClaimedShard>& block,
                               Refusal& refusal) override {
        const std::lock_guard lock(lock_);
        refusal = Refusal::no_work;
        if (floor_is_gvt_) gvt_ = floor();
        const Horizon horizon = window_.horizon(gvt_);
        const Item* choice = choose(worker, settings_.block == 1 ? preference : Preference::least, horizon);
        if (choice == nullptr) return {};
        if (!horizon.admits(choice->key)) {
            if (window_.note_refusal(choice->key, gvt_)) refusal = Refusal::window;
            return {};
        }
        while (true) {
            block.push_back({choice->shard});
            claimed_.push_back(remove(choice->shard));
            if (block.size() == settings_.block) break;
            const auto passed = pass_over(settings_.skip, horizon);
            choice = least();
            if (passed < settings_.skip || choice == nullptr || !horizon.admits(choice->key)) break;
        }
        put_back_passed();
        return Claim{gvt_, horizon, window_.chain(), window_.event_cost()};
    }

    std::optional<Claim> claim_shard(unsigned /*worker*/, ShardId shard) override {
        const std::lock_guard lock(lock_);
        if (!waiting_.holds(shard)) return {};
        claimed_.push_back(remove(shard));
        return Claim{gvt_, window_.horizon(gvt_), window_.chain(), window_.event_cost()};
    }

    void release(unsigned /*worker*/, std::span<const ClaimedShard> block,
                 std::span<const Lowering> lowerings, const ChainReport& report) override {
        const std::lock_guard lock(lock_);
        apply(lowerings);
        bool changed = report.processed != 0 || !lowerings.empty();
        for (const ClaimedShard& holding : block) {
            Item& claimed = claim_on(holding.shard);
            const Key key = holding.mailbox->list(holding.front);
            changed |= key != claimed.key;
            claimed = claimed_.back();
            claimed_.pop_back();
            put_back({key, holding.shard});
        }
        window_.note(report);
        if (changed) announce();
    }

    void prefetch() const override {
        prefetch_lines(&lock_,
                       std::bit_cast<std::uintptr_t>(&waiting_) - std::bit_cast<std::uintptr_t>(&lock_));
    }

    void lower(unsigned /*worker*/, std::span<const Lowering> lowerings) override {
        if (lowerings.empty()) return;
        const std::lock_guard lock(lock_);
        apply(lowerings);
        announce();
    }

    void advance(const Key& gvt, Time common_window) override {
        const std::lock_guard lock(lock_);
        if (!(gvt_ < gvt)) return;
        gvt_ = gvt;
        window_.follow(common_window);
        announce();
    }

    Survey survey(bool /*still*/) override {
        const std::lock_guard lock(lock_);
        return {floor(), window_.window(), 0};
    }

    std::size_t active(std::size_t enough) override {
        const std::lock_guard lock(lock_);
        const std::size_t count = claimed_.size() + pass_over(enough, window_.horizon(gvt_));
        put_back_passed();
        return count;
    }

private:
    using Item = ShardHeaps::Item;

    // The least of the worker's own, whose memory is in its caches; else of its NUMA node; else of all.
    const Item* choose(unsigned worker, Preference preference, const Horizon& horizon) const {
        // Without a window nothing says what is near the front, so only the front will do.
        if (preference == Preference::least || window_.window() == never) return least();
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
        for (const auto& [key, shard] : lowerings) {
            if (key < gvt_) throw std::logic_error("a fault in Weft: GVT has passed an event");
            if (waiting_.holds(shard))
                waiting_.lower(sharding_.home_of(shard), {key, shard});
            else
                claim_on(shard).key = std::min(claim_on(shard).key, key);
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
    Item remove(ShardId shard) { return waiting_.remove(sharding_.home_of(shard), shard); }
    void put_back(const Item& item) { waiting_.insert(sharding_.home_of(item.shard), item); }

    const Sharding& sharding_;
    const std::span<const int> nodes_;
    const Settings& settings_;
    const bool floor_is_gvt_;

    alignas(cache_line) SpinLock lock_;
    Key gvt_ = Key::at(0);
    std::vector<Item> claimed_;
    Window window_;
    ShardHeaps waiting_;
    std::vector<Item> passed_;
};

}  // namespace

std::unique_ptr<Ltsf> make_locked_ltsf(const Settings& settings, const Sharding& sharding,
                                       const Window& window, std::span<const int> nodes, int ranks) {
    return std::make_unique<LockedLtsf>(settings, sharding, window, nodes, ranks);
}

}  // namespace weft::kernel
