#include "kernel/core/output/effect_log.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::kernel {

namespace {

constexpr std::size_t most_arrived_bytes = std::size_t{8} << 20;

void move_to_end(std::vector<Effect>& from, std::vector<Effect>& to) {
    to.insert(to.end(), std::make_move_iterator(from.begin()), std::make_move_iterator(from.end()));
    from.clear();
}

bool earlier(const Effect& a, const Effect& b) { return a.key == b.key ? a.lp < b.lp : a.key < b.key; }

void run_hooks(const Effect& effect, std::mutex* hook_lock) {
    if (effect.hooks.empty()) return;
    const auto lock = hook_lock != nullptr ? std::unique_lock(*hook_lock) : std::unique_lock<std::mutex>();
    try {
        for (const auto& hook : effect.hooks) hook();
    } catch (const std::exception& error) {
        throw std::runtime_error(fmt::format("a commit hook of LP {} at time {} failed: {}", effect.lp,
                                             effect.key.time, error.what()));
    }
}

}  // namespace

void EffectLog::append(std::vector<Effect>& effects) {
    if (effects.empty()) return;
    std::size_t bytes = 0;
    for (const Effect& effect : effects) bytes += effect.bytes();
    const std::lock_guard lock(mutex_);
    move_to_end(effects, arrived_);
    arrived_bytes_.fetch_add(bytes, std::memory_order_relaxed);
}

bool EffectLog::congested() const {
    return arrived_bytes_.load(std::memory_order_relaxed) > most_arrived_bytes;
}

// Sorts the effects from `first` on, and drops those that were rolled back. An LP's effects arrive in
// the order in which they happened, so for each event the last decides.
void EffectLog::sort_out(std::vector<Effect>::iterator first) {
    if (!std::is_sorted(first, waiting_.end(), earlier)) std::stable_sort(first, waiting_.end(), earlier);
    for (auto effect = first; effect != waiting_.end() && effect + 1 != waiting_.end(); ++effect)
        if (!earlier(*effect, effect[1])) effect->retracted = true;
    waiting_.erase(
        std::remove_if(first, waiting_.end(), [](const Effect& effect) { return effect.retracted; }),
        waiting_.end());
}

std::span<const Effect> EffectLog::waiting() {
    sort_out(waiting_.begin());
    return waiting_;
}

Bytes EffectLog::commit(const Key& gvt, std::mutex* hook_lock) {
    {
        const std::lock_guard lock(mutex_);
        move_to_end(arrived_, waiting_);
        arrived_bytes_.store(0, std::memory_order_relaxed);
    }
    const auto is_due = [&](const Effect& effect) { return effect.key < gvt; };
    const auto kept =
        std::stable_partition(waiting_.begin(), waiting_.end(), std::not_fn(is_due)) - waiting_.begin();
    sort_out(waiting_.begin() + kept);
    Bytes records;
    for (const Effect& effect : std::span(waiting_).subspan(kept)) {
        run_hooks(effect, hook_lock);
        if (effect.output.empty() && effect.trace.empty()) continue;
        comm::put(records, effect.key);
        comm::put_text(records, effect.output);
        comm::put_text(records, effect.trace);
    }
    waiting_.erase(waiting_.begin() + kept, waiting_.end());
    // An event far ahead may be redone many times before GVT gets there.
    if (waiting_.size() > sort_out_at_) {
        sort_out(waiting_.begin());
        sort_out_at_ = 2 * waiting_.size();
    }
    return records;
}

}  // namespace weft::kernel
