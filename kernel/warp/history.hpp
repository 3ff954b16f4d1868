// What a shard has done since GVT, in the order in which it did it: for each event, the state of its
// LP before, and what it sent. An LP's entries are linked, latest key first, so a rollback touches
// that LP alone. Only the worker that has claimed the shard may call it.
#pragma once

#include "kernel/engine/lp_table.hpp"
#include "kernel/queues/ring.hpp"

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
        copy,       // `state` holds the address of a copy
        memo,       // by the undo handler, from the memo in `state`
        gap,        // by coasting forward from an earlier state
    };

    Event event;
    Status status;
    Saved saved;
    bool anchors;          // later events of the LP may have to coast over this one
    std::uint32_t weight;  // bytes held elsewhere on its account: a copy, payloads sent, output
    std::uint32_t first_sent;
    std::uint32_t sent_count;
    detail::LpCore core;
    LpTable::SmallState state;
    Time previous_time;
    std::uint32_t previous_entry;
    std::uint32_t previous_distance;  // the LP's, from its last saved state

    // A weight only has to show that a budget is spent, and none is this large.
    void add_weight(std::uint64_t bytes) {
        weight = std::min<std::uint64_t>(weight + bytes, ~std::uint32_t{0});
    }
};
static_assert(sizeof(Entry) == 2 * cache_line);

struct History {
    // Chunks of a page suit a busy shard; a million shards of one LP each could not afford them.
    explicit History(Slot lps)
        : entries(std::min<Slot>(std::bit_ceil(lps), 32)), sent(std::min<Slot>(std::bit_ceil(lps), 128)) {}

    Ring<Entry> entries;
    Ring<Envelope> sent;
    std::uint64_t weight = 0;  // of all entries

    std::uint64_t bytes() const {
        return entries.size() * sizeof(Entry) + sent.size() * sizeof(Envelope) + weight;
    }

    // Appends an entry, and links it in where `time` and `index` name the one before it.
    [[gnu::always_inline]] Entry& log(const Event& event, Time& time, std::uint32_t& index,
                                      numa::Arena& arena) {
        const auto own_index = entries.head();
        Entry& entry = entries.push(arena);
        entry.event = event;
        entry.status = Entry::Status::executed;
        entry.saved = Entry::Saved::small;
        entry.anchors = false;
        entry.weight = 0;
        entry.first_sent = sent.head();
        entry.sent_count = 0;
        entry.previous_time = std::exchange(time, event.key.time);
        entry.previous_entry = std::exchange(index, own_index);
        return entry;
    }

    // The LP's latest entry, and the one before a given entry, if its event is at `key` or later.
    // Entries that fossil collection has taken are before any key that can still be asked for.
    Entry* latest_from(const Lp& lp, const Key& key) const {
        return follow(lp.last_time, lp.last_entry, key);
    }
    Entry* previous_from(const Entry& entry, const Key& key) const {
        return follow(entry.previous_time, entry.previous_entry, key);
    }

    // The entry that a link from `entry`, or from its LP, names; unless fossil collection has taken it,
    // in which case its index may have come round again.
    Entry* before(const Entry& entry, Time time, std::uint32_t index) const {
        Entry* const found = follow(time, index, Key::at(0));
        const bool genuine = found != nullptr && found->status != Entry::Status::undone &&
                             found->event.receiver == entry.event.receiver &&
                             found->event.key < entry.event.key;
        return genuine ? found : nullptr;
    }

private:
    Entry* follow(Time time, std::uint32_t index, const Key& key) const {
        if (time < key.time || !entries.holds(index)) return nullptr;
        return entries[index].event.key < key ? nullptr : &entries[index];
    }
};

}  // namespace weft::kernel
