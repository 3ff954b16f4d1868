#include "kernel/core/output/effect_log.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace weft::kernel {

namespace {

// For all lanes, and at least for each.
constexpr std::size_t most_arrived_bytes = std::size_t{8} << 20;
constexpr std::size_t least_lane_bytes = std::size_t{1} << 20;

bool earlier(const Effect& a, const Effect& b) { return a.key == b.key ? a.lp < b.lp : a.key < b.key; }

void sort_stably(std::vector<Effect>& effects) {
    if (!std::ranges::is_sorted(effects, earlier)) std::ranges::stable_sort(effects, earlier);
}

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

void EffectLog::append(std::vector<Effect>& effects, unsigned lane) {
    if (effects.empty()) return;
    Run run{{std::make_move_iterator(effects.begin()), std::make_move_iterator(effects.end())}};
    effects.clear();
    sort_stably(run.effects);
    std::size_t bytes = 0;
    for (const Effect& effect : run.effects) bytes += effect.bytes();
    const auto retractions = std::ranges::count_if(run.effects, &Effect::retracted);

    Lane& into = lanes_[lane];
    const std::lock_guard lock(into.mutex);
    into.runs.push_back(std::move(run));
    into.retractions += retractions;
    bytes += into.bytes.fetch_add(bytes, std::memory_order_relaxed);
    if (bytes > std::max(most_arrived_bytes / lanes_.size(), least_lane_bytes)) congested_.update(true);
}

void EffectLog::collect() {
    congested_.update(false);
    for (Lane& lane : lanes_) {
        if (lane.bytes.load(std::memory_order_relaxed) == 0) continue;
        std::unique_lock lock(lane.mutex);
        std::vector<Run> runs = std::exchange(lane.runs, {});
        retractions_ += std::exchange(lane.retractions, 0);
        lane.bytes.store(0, std::memory_order_relaxed);
        lock.unlock();
        for (Run& run : runs) {
            run.arrival = ++arrivals_;
            waiting_effects_ += run.effects.size();
            push(std::move(run));
        }
    }
}

void EffectLog::push(Run run) {
    if (run.next == run.effects.size()) return;
    waiting_.push_back(std::move(run));
    std::ranges::push_heap(waiting_, later);
}

// In event order, and all if there is no `gvt`. An LP's effects arrive in the order in which they happened,
// so for each event the last decides whether it was rolled back.
std::vector<Effect> EffectLog::take_before(const std::optional<Key>& gvt) {
    const auto is_due = [&gvt](const Run& run) {
        return run.next != run.effects.size() && (!gvt || run.front() < *gvt);
    };
    std::vector<Run> runs;
    for (; !waiting_.empty() && is_due(waiting_.front()); waiting_.pop_back()) {
        std::ranges::pop_heap(waiting_, later);
        runs.push_back(std::move(waiting_.back()));
    }
    std::ranges::sort(runs, {}, &Run::arrival);
    std::vector<Effect> due;
    for (Run& run : runs) {
        while (is_due(run)) due.push_back(std::move(run.effects[run.next++]));
        push(std::move(run));
    }
    waiting_effects_ -= due.size();
    retractions_ -= std::ranges::count_if(due, &Effect::retracted);
    sort_stably(due);
    for (std::size_t i = 1; i < due.size(); ++i) due[i - 1].retracted |= !earlier(due[i - 1], due[i]);
    std::erase_if(due, [](const Effect& effect) { return effect.retracted; });
    return due;
}

// Leaves one run, without what was rolled back.
void EffectLog::compact() {
    std::vector<Effect> live = take_before({});
    waiting_effects_ = live.size();
    push({std::move(live), 0, arrivals_});
}

std::span<const Effect> EffectLog::waiting() {
    collect();
    compact();
    if (waiting_.empty()) return {};
    return waiting_.front().effects;
}

Bytes EffectLog::commit(const Key& gvt, std::mutex* hook_lock) {
    collect();
    Bytes records;
    for (const Effect& effect : take_before(gvt)) {
        run_hooks(effect, hook_lock);
        if (effect.output.empty() && effect.trace.empty() && effect.rows.empty()) continue;
        comm::put(records, effect.key);
        comm::put_text(records, effect.output);
        comm::put_text(records, effect.trace);
        comm::put_sized(records, effect.rows);
    }
    // An event far ahead may be redone many times before GVT gets there.
    if (3 * retractions_ > waiting_effects_) compact();
    return records;
}

}  // namespace weft::kernel
