// What a shard has done since GVT, in the order in which it did it: for each event, the state of its
// LP before, and what it sent. An LP's entries are linked, latest key first, so a rollback touches
// that LP alone. Only the worker that has claimed the shard may call it.
#pragma once

#include <ranges>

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
        plain,      // `state` holds a Copy, among the history's own bytes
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
    std::uint16_t has_remark;  // among what it sent; so wide that one store clears these four
    std::uint32_t weight;      // bytes held elsewhere on its account: a copy, payloads sent, output
    std::uint32_t first_sent;
    std::uint32_t sent_count;
    detail::LpCore core;
    LpTable::SmallState state;
    Time previous_time;
    std::uint32_t previous_entry;
    std::uint32_t first_word;  // of the history's plain states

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
          sent(std::min<Slot>(std::bit_ceil(lps), 128), first_index),
          words(lps < 8 ? plain_words : 4 * plain_words, first_index) {}

    // A trivially copyable state of up to so many of these is saved in the history, and needs no freeing.
    struct alignas(16) Word {
        std::array<std::uint64_t, 2> bits;
    };
    static constexpr std::uint32_t plain_words = LpTable::cheap_state / sizeof(Word);

    // The entries of one chain, if nothing but their number matters when they commit. Their keys rise.
    struct Run {
        Ring<Entry>::Index first;
        Ring<Entry>::Index end;  // the same as `first` once one of them has been undone
        std::uint32_t remote_events;
    };

    Ring<Entry> entries;
    Ring<Envelope> sent;
    Ring<Word> words;
    Ring<Run> runs{8};
    std::uint64_t weight = 0;  // of all entries

    std::uint64_t bytes() const {
        return entries.size() * sizeof(Entry) + sent.size() * sizeof(Envelope) + words.size() * sizeof(Word) +
               weight;
    }

    // Appends an entry, as its LP's latest.
    [[gnu::always_inline]] Entry& log(const Event& event, Lp& lp, numa::Arena& arena) {
        const auto own_index = entries.head();
        Entry& entry = entries.push(arena);
        entry.event = event;
        entry.status = Entry::Status::executed;
        entry.saved = Entry::Saved::small;
        entry.has_remark = 0;
        entry.weight = 0;
        entry.first_sent = sent.head();
        entry.sent_count = 0;
        entry.first_word = words.head();
        entry.previous_time = std::exchange(lp.last_time, event.key.time);
        entry.previous_entry = std::exchange(lp.last_entry, own_index);
        return entry;
    }

    // What fossil collection will touch a little after this entry.
    void prefetch_for_commit(Ring<Entry>::Index index) const {
        constexpr std::uint32_t ahead = 6;
        if (entries.head() - index <= 2 * ahead) return;
        prefetch_line(&entries[index + 2 * ahead]);
        const Entry& soon = entries[index + ahead];
        if (soon.event.owns_box()) prefetch_line(soon.event.box());
    }

    // Fossil collection has taken the entries before `index`.
    void pop_until(Ring<Entry>::Index index, numa::Arena& arena) {
        const bool all = index == entries.head();
        sent.pop_until(all ? sent.head() : entries[index].first_sent, arena);
        words.pop_until(all ? words.head() : entries[index].first_word, arena);
        entries.pop_until(index, arena);
        if (all) entries.restart(first_index, arena);
    }

    // For an entry that is undone.
    void break_run_at(Ring<Entry>::Index undone) const {
        const auto age = [this](Ring<Entry>::Index index) { return entries.head() - index; };
        const auto places = std::views::iota(std::size_t{0}, runs.size());
        const auto earlier = [&](std::size_t place) {
            return age(runs[runs.tail() + place].first) >= age(undone);
        };
        const auto count = std::ranges::partition_point(places, earlier) - places.begin();
        if (count == 0) return;
        Run& run = runs[runs.tail() + count - 1];
        if (age(run.end) < age(undone)) run.end = run.first;
    }

    void release(numa::Arena& arena) {
        entries.release(arena);
        sent.release(arena);
        words.release(arena);
        runs.release(arena);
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
