#include "kernel/timewarp/shard/later_entries.hpp"

namespace weft::kernel {

namespace {

// A shorter list is made again about as quickly as it is found.
constexpr std::size_t shortest_kept = 8;

bool is_change(const Entry& entry) { return entry.saved != Entry::Saved::unchanged; }

}  // namespace

void LaterEntries::move_to(const History& history, const Lp& lp, const Envelope& query) {
    const Ring<Entry>& entries = history.entries;
    const Key after = query.key.just_after();
    while (!empty() && (!entries.holds(all_.back().index) || earliest().event.key < after)) pop_earliest();
    while (!empty() && (!entries.holds(all_.front().index) || (*this)[0].status == Entry::Status::undone))
        pop_latest();
    add_latest(history, lp, query.receiver, after);
    while (Entry* const entry = empty() ? nullptr : history.previous_from(earliest(), after))
        push_earliest(*entry, earliest().previous_entry);
}

// Those that the LP has run since the list was last moved.
void LaterEntries::add_latest(const History& history, const Lp& lp, LpId id, const Key& after) {
    const Entry* const known = empty() ? nullptr : all_.front().entry;
    const std::size_t old_size = all_.size();
    const std::size_t old_changes = changes_.size();
    Ring<Entry>::Index index = lp.last_entry;
    for (Entry* entry = history.latest_from(lp, id, after); entry != known;
         entry = history.previous_from(*entry, after)) {
        all_.push_front({entry, index});
        if (is_change(*entry)) changes_.push_front(all_.front());
        index = entry->previous_entry;
    }
    std::reverse(all_.begin(), all_.end() - static_cast<std::ptrdiff_t>(old_size));
    std::reverse(changes_.begin(), changes_.end() - static_cast<std::ptrdiff_t>(old_changes));
}

void LaterEntries::push_earliest(Entry& entry, Ring<Entry>::Index index) {
    all_.push_back({&entry, index});
    if (is_change(entry)) changes_.push_back(all_.back());
}

void LaterEntries::pop_earliest() {
    if (!changes_.empty() && changes_.back().index == all_.back().index) changes_.pop_back();
    all_.pop_back();
}

void LaterEntries::pop_latest() {
    if (!changes_.empty() && changes_.front().index == all_.front().index) changes_.pop_front();
    all_.pop_front();
}

void LaterEntries::clear() {
    all_.clear();
    changes_.clear();
}

// A query that is in order leaves a kept list where it is, for the next late one.
LaterEntries& KeptLists::list_for(const History& history, const Lp& lp, const Envelope& query,
                                  LaterEntries& scratch) {
    if (!scratch.empty()) scratch.clear();
    if (history.latest_from(lp, query.receiver, query.key.just_after()) == nullptr) return scratch;
    if (by_lp_) {
        if (const auto kept = by_lp_->find(query.receiver); kept != by_lp_->end()) {
            kept->second.move_to(history, lp, query);
            return kept->second;
        }
    }
    scratch.move_to(history, lp, query);
    if (scratch.size() < shortest_kept) return scratch;
    if (!by_lp_) {
        by_lp_ = std::make_unique<decltype(by_lp_)::element_type>();
        expiry_ = history.entries.head();
    }
    return (*by_lp_)[query.receiver] = std::exchange(scratch, {});
}

}  // namespace weft::kernel
