#include "kernel/warp/ltsf.hpp"

#include <cmath>

namespace weft::kernel {

Ltsf::Ltsf(const Job& job, const Sharding& sharding)
    : sharding_(sharding),
      nodes_(job.worker_nodes),
      alone_(job.ranks.size() == 1),
      last_time_(std::nextafter(job.end(), -never)),
      throttle_(job.settings),
      waiting_(nodes_.size(), sharding.size()),
      claimed_(nodes_.size(), {no_event, no_shard}) {
    for (ShardId shard = 0; shard < sharding.size(); ++shard)
        waiting_.insert(sharding.home_of(shard), {no_event, shard});
}

std::optional<Claim> Ltsf::claim(unsigned worker, Preference preference, Refusal& refusal) {
    const std::lock_guard lock(lock_);
    refusal = Refusal::no_work;
    if (!open_) return {};
    if (alone_) progress_.gvt = floor();
    Horizon horizon = throttle_.horizon(progress_.gvt);
    horizon.time = std::min(horizon.time, last_time_);
    const ShardHeaps::Item* const choice = choose(worker, preference, horizon);
    if (choice == nullptr || choice->key.time > last_time_) return {};
    if (!horizon.admits(choice->key)) {
        refusal = Refusal::window;
        throttle_.note_refusal(Lead::of(choice->key, progress_.gvt));
        return {};
    }
    claimed_[worker] = waiting_.remove(sharding_.home_of(choice->shard), choice->shard);
    return Claim{claimed_[worker].shard, progress_.gvt, horizon, throttle_.chain()};
}

const ShardHeaps::Item* Ltsf::choose(unsigned worker, Preference preference, const Horizon& horizon) const {
    // Without a window nothing says what is near the front, so only the front will do.
    const auto near_front = [&](const ShardHeaps::Item* item) {
        return preference == Preference::home && throttle_.window() != never && item != nullptr &&
               horizon.admits(item->key);
    };
    if (near_front(waiting_.top(worker))) return waiting_.top(worker);
    const ShardHeaps::Item* least = nullptr;
    const ShardHeaps::Item* least_of_node = nullptr;
    for (unsigned home = 0; home < waiting_.count(); ++home) {
        const ShardHeaps::Item* const top = waiting_.top(home);
        if (top == nullptr) continue;
        if (least == nullptr || top->key < least->key) least = top;
        if (nodes_[home] == nodes_[worker] && (least_of_node == nullptr || top->key < least_of_node->key))
            least_of_node = top;
    }
    return near_front(least_of_node) ? least_of_node : least;
}

void Ltsf::take(unsigned worker, ShardId shard) {
    const std::lock_guard lock(lock_);
    claimed_[worker] = waiting_.remove(sharding_.home_of(shard), shard);
}

void Ltsf::release(unsigned worker, Mailbox& mailbox, const Key& front, std::span<const Lowering> lowerings,
                   const ChainReport& report) {
    const std::lock_guard lock(lock_);
    apply(lowerings);
    const ShardHeaps::Item before = std::exchange(claimed_[worker], {no_event, no_shard});
    const Key key = mailbox.list(front);
    waiting_.insert(sharding_.home_of(before.shard), {key, before.shard});
    progress_.processed_events += report.processed;
    progress_.rolled_back_events += report.rolled_back;
    throttle_.note(report);
    if (key != before.key || report.processed != 0 || !lowerings.empty()) announce();
}

void Ltsf::lower(std::span<const Lowering> lowerings) {
    if (lowerings.empty()) return;
    const std::lock_guard lock(lock_);
    apply(lowerings);
    announce();
}

void Ltsf::apply(std::span<const Lowering> lowerings) {
    for (const Lowering& lowering : lowerings) {
        if (lowering.key < progress_.gvt) throw std::logic_error("a fault in Weft: GVT has passed an event");
        if (waiting_.holds(lowering.shard)) {
            waiting_.lower(sharding_.home_of(lowering.shard), lowering);
            continue;
        }
        for (ShardHeaps::Item& claimed : claimed_)
            if (claimed.shard == lowering.shard) claimed.key = std::min(claimed.key, lowering.key);
    }
}

void Ltsf::open() {
    const std::lock_guard lock(lock_);
    open_ = true;
    announce();
}

bool Ltsf::close() {
    const std::lock_guard lock(lock_);
    open_ = false;
    return std::all_of(claimed_.begin(), claimed_.end(),
                       [](const auto& item) { return item.shard == no_shard; });
}

void Ltsf::advance(const Key& gvt) {
    const std::lock_guard lock(lock_);
    if (!(progress_.gvt < gvt)) return;
    progress_.gvt = gvt;
    announce();
}

Progress Ltsf::survey() {
    const std::lock_guard lock(lock_);
    return {floor(), progress_.processed_events, progress_.rolled_back_events};
}

Key Ltsf::floor() const {
    Key least = no_event;
    for (unsigned worker = 0; worker < claimed_.size(); ++worker) {
        least = std::min(least, claimed_[worker].key);
        if (const auto* top = waiting_.top(worker)) least = std::min(least, top->key);
    }
    return least;
}

}  // namespace weft::kernel
