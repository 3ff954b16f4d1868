// The ShardRunner's way with queries (Sokol, Weissman and Mutchler, 1991, section 2.3), which save no state.
// A late one reads the state that the next change saved, and slips into the LP's history where it belongs. A
// cancelled one comes out alone.
//
// The one mark that a query leaves is on its LP's stamp. Stamps forget the past as soon as time moves, so
// that matters only to what the LP sent afterwards at about the same time. Those sends overlap, and are taken
// back.
#include "kernel/timewarp/worker/shard_runner.hpp"

namespace weft::kernel {

Executor::Sent ShardRunner::answer(const Event& query, Lp& lp, Entry* entry) {
    if (entry != nullptr) {
        lp.last_time = entry->previous_time;
        lp.last_entry = entry->previous_entry;
    }
    list_later(query, lp);
    const std::uint64_t first_stamp = stamp_after(later_.size(), lp);
    if (entry != nullptr) {
        const auto [time, index] = link_below_later(lp);
        entry->previous_time = std::exchange(time, query.key.time);
        entry->previous_entry = std::exchange(index, shard_->history.entries.head() - 1);
        entry->saved = Entry::Saved::unchanged;
        entry->core.stamp = first_stamp;
    }
    while (true) {
        const auto change = std::find_if(later_.rbegin(), later_.rend(), [](const Entry* later) {
            return later->saved != Entry::Saved::unchanged;
        });
        void* const state =
            change == later_.rend() ? lps_.state(lp) : saver_.state_before(**change, lp, slot_of(query));
        std::uint64_t stamp = first_stamp;
        const Executor::Sent sent = executor_.answer(query, lp, state, stamp);
        overlapping_.clear();
        const std::uint64_t reach = stamp == first_stamp ? stamp : find_overlapping(lp, stamp);
        if (overlapping_.empty()) {
            counters_.late_queries += change == later_.rend() ? 0 : 1;
            if (stamp != first_stamp) restamp(query, lp, reach, stamp);
            return sent;
        }
        // It runs again, for what it sends needs the LP's next incarnation.
        executor_.forget();
        restamp(query, lp, reach, first_stamp);
    }
}

void ShardRunner::withdraw(const Envelope& query, Lp& lp) {
    const History& history = shard_->history;
    list_later(query, lp);
    Entry* const entry = later_.empty() ? history.latest_from(lp, query.receiver, query.key)
                                        : history.previous_from(*later_.back(), query.key);
    if (entry == nullptr || !query.cancels(entry->event)) return;
    if (const std::uint64_t stamp = stamp_after(later_.size(), lp); stamp != entry->core.stamp)
        restamp(query, lp, find_overlapping(lp, stamp), entry->core.stamp);
    take_back(*entry, link_below_later(lp).second);
    link_below_later(lp) = std::pair(entry->previous_time, entry->previous_entry);
    reincarnate(lp);
}

void ShardRunner::list_later(const Envelope& query, const Lp& lp) {
    const History& history = shard_->history;
    const Key after = query.key.just_after();
    later_.clear();
    for (Entry* entry = history.latest_from(lp, query.receiver, after); entry != nullptr;
         entry = history.previous_from(*entry, after))
        later_.push_back(entry);
}

// The LP's stamp after that one of the later entries; or, given their number, before them all.
std::uint64_t ShardRunner::stamp_after(std::size_t later, const Lp& lp) const {
    return later == 0 ? lp.core.stamp : later_[later - 1]->core.stamp;
}

std::pair<Time&, std::uint32_t&> ShardRunner::link_below_later(Lp& lp) const {
    if (later_.empty()) return {lp.last_time, lp.last_entry};
    return {later_.back()->previous_time, later_.back()->previous_entry};
}

// Finds the later entries whose stamps depend on one as high as `stamp`, and returns the highest of them all.
std::uint64_t ShardRunner::find_overlapping(const Lp& lp, std::uint64_t stamp) {
    overlapping_.clear();
    for (std::size_t i = later_.size(); i-- > 0;) {
        if (Key::first_stamp(later_[i]->event.key.time) > stamp) break;
        if (stamp_after(i, lp) == later_[i]->core.stamp) continue;
        overlapping_.push_back(later_[i]);
        stamp = std::max(stamp, stamp_after(i, lp));
    }
    return stamp;
}

// Takes back the overlapping entries, and has the LP go on from `stamp` wherever it stood at `reach` or
// below.
void ShardRunner::restamp(const Envelope& query, Lp& lp, std::uint64_t reach, std::uint64_t stamp) {
    const auto is_query = [](const Entry* entry) { return entry->event.is(Envelope::query); };
    if (!std::all_of(overlapping_.begin(), overlapping_.end(), is_query)) {
        ++counters_.primary_rollbacks;
        blame(query.key, roll_back(query.receiver, Key(overlapping_.front()->event.key)));
        list_later(query, lp);
    } else if (!overlapping_.empty()) {
        ++counters_.primary_rollbacks;
        blame(query.key, overlapping_.size());
        for (Entry* const entry : std::exchange(later_, {})) {
            if (overlapping_.empty() || entry != overlapping_.back()) {
                later_.push_back(entry);
                continue;
            }
            overlapping_.pop_back();
            take_back(*entry, link_below_later(lp).second);
            link_below_later(lp) = std::pair(entry->previous_time, entry->previous_entry);
        }
        reincarnate(lp);
    }
    for (auto entry = later_.rbegin(); entry != later_.rend() && (*entry)->core.stamp <= reach; ++entry)
        (*entry)->core.stamp = stamp;
    if (lp.core.stamp <= reach) lp.core.stamp = stamp;
}

}  // namespace weft::kernel
