// The entries of one LP that are later than a query, latest first. Only the worker that has claimed the shard
// may call it.
//
// Late queries tend to come in order, so a long list is kept for its LP, and the next query moves only its
// ends. A rollback may take entries off its top behind its back; all other changes must go through it.
#pragma once

#include <deque>
#include <unordered_map>

#include "kernel/timewarp/shard/history.hpp"

namespace weft::kernel {

class LaterEntries {
public:
    // Makes it the list for this query.
    void move_to(const History& history, const Lp& lp, const Envelope& query);

    bool empty() const { return all_.empty(); }
    std::size_t size() const { return all_.size(); }
    Entry& operator[](std::size_t place) const { return *all_[place].entry; }
    Entry& earliest() const { return *all_.back().entry; }

    // The earliest that changed the LP's state, or null.
    Entry* first_change() const { return changes_.empty() ? nullptr : changes_.back().entry; }

    // `entry` must be the one before the earliest, in the history.
    void push_earliest(Entry& entry, Ring<Entry>::Index index);
    void pop_earliest();
    void clear();

private:
    // The index says whether fossil collection has taken the entry.
    struct Link {
        Entry* entry;
        Ring<Entry>::Index index;
    };

    void pop_latest();
    void add_latest(const History& history, const Lp& lp, LpId id, const Key& after);

    std::deque<Link> all_;
    std::deque<Link> changes_;
};

// A shard's lists that are worth keeping.
class KeptLists {
public:
    // The list for a query. If it is short, it is made in `scratch`.
    LaterEntries& list_for(const History& history, const Lp& lp, const Envelope& query,
                           LaterEntries& scratch);

    // Before fossil collection takes the entries up to `index`. The lists go once the history has turned
    // over, so none outlasts the meaning of its indices.
    void before_pop(const History& history, Ring<Entry>::Index index) {
        const auto tail = history.entries.tail();
        if (by_lp_ && index - tail >= expiry_ - tail) by_lp_.reset();
    }

private:
    std::unique_ptr<std::unordered_map<LpId, LaterEntries>> by_lp_;
    Ring<Entry>::Index expiry_ = 0;  // the head when the first was kept
};

}  // namespace weft::kernel
