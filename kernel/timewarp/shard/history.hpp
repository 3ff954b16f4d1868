// What a shard has done since GVT, in the order in which it did it: for each event, the state of its
// LP before, and what it sent. An LP's entries are linked, latest key first, so a rollback touches
// that LP alone. Only the worker that has claimed the shard may call it.
#pragma once

#include "kernel/core/lps/lp_table.hpp"
#include "kernel/core/queues/ring.hpp"

namespace weft::kernel {

struct alignas(cache_line) Entry {
    enum class Status : std::uint8_t {
        executed,
        skipped,  // a cancelled timer, which a rollback of the cancellation must bring back
        undone,   // rolled back: the event is in the queue again
    };

    // How the state before the event can be had.
    enum class Saved : std::uint8_t {
        small,      // it is in `state`
        unchanged,  // the event did not touch it
        copy,       // `state` holds a Copy
        memo,       // by the undo handler, from the memo in `state`
        gap,        // by coasting forward along the LP's log, which owns the event's box
        lost,       // not at all: the handler faulted half way, and there is only an undo handler
    };

    struct Copy {
        void* state;
        const detail::LpType* type;
    };

    Event event;
    Status status;
    Saved saved;
    bool has_remark;       // among what it sent
    std::uint32_t weight;  // bytes held elsewhere on its account: a copy, payloads sent, output
    std::uint32_t first_sent;
    std::uint32_t sent_count;
    detail::LpCore core;
    LpTable::SmallState state;
    Time previous_time;
    std::uint32_t previous_entry;

    // A weight only has to show that a budget is spent, and none is this large.
    void add_weight(std::uint64_t bytes) {
        weight = std::min<std::uint64_t>(weight + bytes, ~std::uint32_t{0});
    }
};
static_assert(sizeof(Entry) == 2 * cache_line);

struct History {
    // Indices begin just short of their wrap, and those of the entries begin there again whenever the history
    // is empty. So every run meets what would otherwise first happen after 2^32 events.
    static constexpr std::uint32_t first_index = -128U;

    // Chunks of a page suit a busy shard; a million shards of one LP each could not afford them.
    explicit History(Slot lps)
        : entries(std::min<Slot>(std::bit_ceil(lps), 32), first_index),
          sent(std::min<Slot>(std::bit_ceil(lps), 128), first_index) {}

    Ring<Entry> entries;
    Ring<Envelope> sent;
    std::uint64_t weight = 0;  // of all entries

    std::uint64_t bytes() const {
        return entries.size() * sizeof(Entry) + sent.size() * sizeof(Envelope) + weight;
    }

    // Appends an entry, as its LP's latest.
    [[gnu::always_inline]] Entry& log(const Event& event, Lp& lp, numa::Arena& arena) {
        const auto own_index = entries.head();
        Entry& entry = entries.push(arena);
        entry.event = event;
        entry.status = Entry::Status::executed;
        entry.saved = Entry::Saved::small;
        entry.has_remark = false;
        entry.weight = 0;
        entry.first_sent = sent.head();
        entry.sent_count = 0;
        entry.previous_time = std::exchange(lp.last_time, event.key.time);
        entry.previous_entry = std::exchange(lp.last_entry, own_index);
        return entry;
    }

    // The latest entry of the LP with this id, and the one before a given entry, if its event is at `key` or
    // later and fossil collection has not taken it.
    Entry* latest_from(const Lp& lp, LpId id, const Key& key) const {
        return follow(lp.last_time, lp.last_entry, id, key);
    }
    Entry* previous_from(const Entry& entry, const Key& key) const {
        Entry* const found = follow(entry.previous_time, entry.previous_entry, entry.event.receiver, key);
        return found != nullptr && found->event.key < entry.event.key ? found : nullptr;
    }

private:
    // The index of an entry that has gone may belong to another by now. If that were live, of the same LP
    // and in the right order, the link would have been moved to it.
    Entry* follow(Time time, std::uint32_t index, LpId id, const Key& key) const {
        if (time < key.time || !entries.holds(index)) return nullptr;
        Entry& found = entries[index];
        const bool genuine = found.event.receiver == id && found.status != Entry::Status::undone;
        return genuine && !(found.event.key < key) ? &found : nullptr;
    }
};

}  // namespace weft::kernel
