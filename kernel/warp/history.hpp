// What a shard has done since GVT, in the order in which it did it: for each event, the state of its
// LP before, and what it sent. An LP's entries are linked, newest first and in key order, so a
// rollback touches that LP alone. Only the worker that has claimed the shard may call it.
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

    Event event;
    Status status;
    bool owns_state;       // `state` holds the address of a copy
    std::uint32_t weight;  // bytes held elsewhere on its account: that copy, and the payloads it sent
    std::uint32_t first_sent;
    std::uint32_t sent_count;
    detail::LpCore core;
    LpTable::SmallState state;
    Time previous_time;
    std::uint32_t previous_entry;

    // A weight only has to show that a budget is spent, and none is this large.
    static std::uint32_t clip(std::uint64_t bytes) {
        return std::min<std::uint64_t>(bytes, ~std::uint32_t{0});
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

    // The LP's latest entry, if its event is at `key` or later. Entries that fossil collection has
    // taken are before any key that can still be asked for.
    Entry* latest_from(const Lp& lp, const Key& key) const {
        if (lp.last_time < key.time || !entries.holds(lp.last_entry)) return nullptr;
        Entry& entry = entries[lp.last_entry];
        return entry.event.key < key ? nullptr : &entry;
    }
};

}  // namespace weft::kernel
