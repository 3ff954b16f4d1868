#include "kernel/record/journal.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::kernel {

namespace {

void move_to_end(std::vector<Effect>& from, std::vector<Effect>& to) {
    to.insert(to.end(), std::make_move_iterator(from.begin()), std::make_move_iterator(from.end()));
    from.clear();
}

bool earlier(const Effect& a, const Effect& b) { return a.key == b.key ? a.lp < b.lp : a.key < b.key; }

void run_hooks(const Effect& effect) {
    try {
        for (const auto& hook : effect.hooks) hook();
    } catch (const std::exception& error) {
        throw std::runtime_error(fmt::format("a commit hook of LP {} at time {} failed: {}", effect.lp,
                                             effect.key.time, error.what()));
    }
}

}  // namespace

void Journal::append(std::vector<Effect>& effects) {
    if (effects.empty()) return;
    const std::lock_guard lock(mutex_);
    move_to_end(effects, arrived_);
}

Bytes Journal::commit(const Key& gvt) {
    {
        const std::lock_guard lock(mutex_);
        move_to_end(arrived_, waiting_);
    }
    // An LP's effects arrive in the order in which they happened, so for each event the last decides.
    const auto due = std::stable_partition(waiting_.begin(), waiting_.end(),
                                           [&](const Effect& effect) { return !(effect.key < gvt); });
    if (!std::is_sorted(due, waiting_.end(), earlier)) std::stable_sort(due, waiting_.end(), earlier);
    Bytes records;
    for (auto effect = due; effect != waiting_.end(); ++effect) {
        const bool superseded = effect + 1 != waiting_.end() && !earlier(*effect, effect[1]);
        if (superseded || effect->retracted) continue;
        run_hooks(*effect);
        if (effect->output.empty()) continue;
        comm::put(records, effect->key);
        comm::put_text(records, effect->output);
    }
    waiting_.erase(due, waiting_.end());
    return records;
}

}  // namespace weft::kernel
