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
    const std::uint64_t first_stamp = stamp_after(later_->size(), lp);
    if (entry != nullptr) {
        const auto [time, index] = link_below_later(lp);
        entry->previous_time = std::exchange(time, query.key.time);
        entry->previous_entry = std::exchange(index, shard_->history.entries.head() - 1);
        entry->saved = Entry::Saved::unchanged;
        entry->core.stamp = first_stamp;
    }
    while (true) {
        // A type that answers no queries keeps no way to its past states, and refuses this one anyway.
        Entry* const change = lps_.traits(lp).has_queries ? later_->first_change() : nullptr;
        void* const state =
            change == nullptr ? lps_.state(lp) : saver_.state_before(*change, lp, slot_of(query));
        std::uint64_t stamp = first_stamp;
        const Executor::Sent sent = executor_.answer(query, lp, state, stamp);
        overlapping_.clear();
        const std::uint64_t reach = stamp == first_stamp ? stamp : find_overlapping(lp, stamp);
        if (overlapping_.empty()) {
            counters_.late_queries += change == nullptr ? 0 : 1;
            if (stamp != first_stamp) restamp(query, lp, reach, stamp);
            return sent;
        }
        // It runs again, for what it sends needs the LP's next incarnation.
        executor_.forget();
        restamp(query, lp, reach, first_stamp);
    }
}

void ShardRunner::withdraw(const Envelope& query, Lp& lp) {
    list_later(query, lp);
    Entry* const entry = below_later(query.receiver, lp, query.key);
    if (entry == nullptr || !query.cancels(entry->event)) return;
    if (const std::uint64_t stamp = stamp_after(later_->size(), lp); stamp != entry->core.stamp)
        restamp(query, lp, find_overlapping(lp, stamp), entry->core.stamp);
    take_back(*entry, link_below_later(lp).second);
    link_below_later(lp) = std::pair(entry->previous_time, entry->previous_entry);
    reincarnate(lp);
}

void ShardRunner::list_later(const Envelope& query, const Lp& lp) {
    later_ = &shard_->kept_lists.list_for(shard_->history, lp, query, short_list_);
}

// The LP's stamp after that one of the later entries; or, given their number, before them all.
std::uint64_t ShardRunner::stamp_after(std::size_t later, const Lp& lp) const {
    return later == 0 ? lp.core.stamp : (*later_)[later - 1].core.stamp;
}

// The LP's latest entry that is not listed, if it is at `key` or later.
Entry* ShardRunner::below_later(LpId id, const Lp& lp, const Key& key) const {
    const History& history = shard_->history;
    return later_->empty() ? history.latest_from(lp, id, key)
                           : history.previous_from(later_->earliest(), key);
}

std::pair<Time&, std::uint32_t&> ShardRunner::link_below_later(Lp& lp) const {
    if (later_->empty()) return {lp.last_time, lp.last_entry};
    return {later_->earliest().previous_time, later_->earliest().previous_entry};
}

// Finds the later entries whose stamps depend on one as high as `stamp`, and returns the highest of them all.
std::uint64_t ShardRunner::find_overlapping(const Lp& lp, std::uint64_t stamp) {
    overlapping_.clear();
    for (std::size_t i = later_->size(); i-- > 0;) {
        Entry& entry = (*later_)[i];
        if (Key::first_stamp(entry.event.key.time) > stamp) break;
        if (stamp_after(i, lp) == entry.core.stamp) continue;
        overlapping_.push_back(&entry);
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
        take_back_overlapping(query, lp);
    }
    // Once time has moved past `reach`, no send depends on the stamp any more.
    for (std::size_t i = later_->size(); i-- > 0;) {
        Entry& entry = (*later_)[i];
        if (entry.core.stamp > reach) return;
        entry.core.stamp = stamp;
        if (Key::first_stamp(entry.event.key.time) > std::max(reach, stamp)) return;
    }
    if (lp.core.stamp <= reach) lp.core.stamp = stamp;
}

// They are all queries, and come out from among the other later entries, latest first.
void ShardRunner::take_back_overlapping(const Envelope& query, Lp& lp) {
    while (&later_->earliest() != overlapping_.back()) later_->pop_earliest();
    later_->pop_earliest();
    while (Entry* const entry = below_later(query.receiver, lp, query.key.just_after())) {
        const auto [time, index] = link_below_later(lp);
        if (overlapping_.empty() || entry != overlapping_.back()) {
            later_->push_earliest(*entry, index);
            continue;
        }
        overlapping_.pop_back();
        take_back(*entry, index);
        time = entry->previous_time;
        index = entry->previous_entry;
    }
    reincarnate(lp);
}

}  // namespace weft::kernel
