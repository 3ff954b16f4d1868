// Makes an LP's earlier state recoverable, and recovers it: from a copy, by the model's undo handler,
// or by coasting forward from a copy that is taken only every so many events. One per worker.
#pragma once

#include <cstring>

#include "kernel/core/counts/counters.hpp"
#include "kernel/core/job/job.hpp"
#include "kernel/core/lps/executor.hpp"
#include "kernel/timewarp/shard/anchor.hpp"
#include "kernel/timewarp/shard/history.hpp"
#include "kernel/timewarp/shard/state_period.hpp"

namespace weft::kernel {

// By slot, if any LP may need one. Those that are never used cost no memory.
class Anchors {
public:
    Anchors(const Settings& settings, const Blueprint& model);

    bool empty() const { return first_ == nullptr; }
    Anchor& operator[](Slot slot) const { return first_[slot]; }

    // Once all their copies are released.
    void resize(Slot size, numa::Memory& memory);

private:
    bool needed_;
    std::optional<numa::Region> region_;
    Anchor* first_ = nullptr;
};

class StateSaver {
public:
    StateSaver(const Job& job, const LpTable& lps, const Anchors& anchors, Executor& executor,
               Workspace& workspace, Counters& counters);
    StateSaver(const StateSaver&) = delete;
    StateSaver& operator=(const StateSaver&) = delete;
    ~StateSaver() { forget_past(); }

    // Before a chain. `event_cost` is in nanoseconds, and `log_allowance` in bytes for each LP.
    void enter(History& history, const Key& final_before, double event_cost, double log_allowance) {
        history_ = &history;
        forget_past();
        final_before_ = final_before;
        chosen_period_.update(counters_, event_cost, log_allowance);
    }

    // Before an event's handler; `slot` gives the LP's. A final event has no entry. False if the way back is
    // the handler's memo, or if the copy has failed and the event with it: run_unsaved() must then take the
    // handler's place.
    template <bool Final>
    [[gnu::always_inline]] bool save(Lp& lp, auto slot, const Event& event, Entry* entry) {
        if constexpr (Final) {
            if (lp.is_anchored()) [[unlikely]]
                if (!log_quickly(lp, slot(), event)) log_final(lp, slot(), event);
        } else if ((lp.info & copied_each_time_ & Lp::small) != 0) [[likely]] {
            save_small(lp, *entry);
        } else if ((lp.info & copied_each_time_) != 0) {
            save_plain(lp, lps_.traits(lp), *entry);
        } else if (lp.is_anchored() && log_quickly(lp, slot(), event)) {
            entry->saved = Entry::Saved::gap;
            entry->core.stamp = lp.core.stamp;
        } else {
            save_slowly(lp, slot(), *entry);
            return entry->saved != Entry::Saved::memo && entry->saved != Entry::Saved::unchanged;
        }
        return true;
    }
    Executor::Sent run_unsaved(Lp& lp, Entry& entry);

    // After a chain, before another thread may take the shard.
    void leave() const {
        if (!anchors_.empty()) EventLog::publish();
    }

    void prefetch(Slot slot) const {
        if (!anchors_.empty()) prefetch_line(&anchors_[slot]);
    }

    // For an entry that waits for a memo, also after a fault.
    void after_handler(Lp& lp, Entry& entry);

    // Takes the LP back over one entry. If the last such entry is a gap, coast() must follow.
    void restore(Lp& lp, Slot slot, Entry& entry);
    void coast(Lp& lp, Slot slot);

    // For a late query: the state before an entry that changed it. It lasts until the next call.
    void* state_before(Entry& entry, const Lp& lp, Slot slot);

    // Frees the copy that an entry has.
    void drop(Entry& entry);

    // Frees the LP's copies, but for the newest, that only events before `key` needed.
    void release_old(Anchor& anchor, const Key& key);

    // Frees all copies for these slots.
    void release(Slot first, Slot last);

    // A guess at the memory that an LP's containers hold.
    double owned_bytes(const Lp& lp, Slot slot) const;

    // What has been spent since the last call on copies that were timed, on those that were an LP's first,
    // and on ways back.
    Nanos take_copy_time() { return std::exchange(copy_time_, {}); }
    Nanos take_first_copy_time() { return std::exchange(first_copy_time_, {}); }
    Nanos take_coast_time() { return std::exchange(coast_time_, {}); }

private:
    // A state, as a copy and the part of its log that leads there.
    struct Place {
        const Anchor::Base* base;
        std::uint64_t events;
    };

    [[gnu::always_inline]] void save_small(const Lp& lp, Entry& entry) {
        entry.core = lp.core;
        std::memcpy(&entry.state, &lp + 1, sizeof entry.state);
        ++counters_.saved_states;
    }

    [[gnu::always_inline]] void save_plain(Lp& lp, const LpTable::Traits& traits, Entry& entry) {
        entry.core = lp.core;
        ++counters_.saved_states;
        History::Word* const copy = history_->words.push(traits.plain_words, workspace_.arena);
        const auto* const state = static_cast<const std::byte*>(lps_.state(lp));
        for (std::uint32_t word = 0; word < traits.plain_words; ++word) {
            std::memcpy(copy + word, state + word * sizeof *copy, sizeof *copy);
            asm volatile("");  // a call of memcpy would cost more than most of these copies
        }
        entry.state = std::bit_cast<LpTable::SmallState>(Entry::Copy{copy, traits.type});
        entry.saved = Entry::Saved::plain;
    }

    [[gnu::always_inline]] bool log_quickly(const Lp& lp, Slot slot, const Event& event) {
        return !event.is(Envelope::boxed) && !lps_.traits(lp).has_queries &&
               anchors_[slot].log().try_push(event);
    }

    void save_slowly(Lp& lp, Slot slot, Entry& entry);
    bool may_log(const LpTable::Traits& traits) const;
    void log_final(Lp& lp, Slot slot, const Event& event);
    void log(const Lp& lp, Anchor& anchor, const Event& event, double period);
    void log_entry(const Lp& lp, Anchor& anchor, Entry& entry, double period);
    double period_of(const Anchor& anchor, Slot slot) const;
    bool goes_on(const Anchor& anchor, double period) const;
    void copy_anew(Lp& lp, Slot slot, Entry& entry);
    void* copy_of(Lp& lp);
    void give(Entry& entry, void* copy, const detail::LpType& type, std::uint64_t bytes);
    void note_copy(Lp& lp, Anchor& anchor, Nanos duration);
    void replay(Lp& lp, const EventLog& log, std::uint32_t first, std::uint32_t last);
    void note_coast(Anchor& anchor, Nanos duration);
    void forget_past() {
        if (past_lp_ != nullptr) drop_past();
    }
    void drop_past();
    bool fails_without_a_trace(Lp& lp, const Entry& entry);
    void vacate(Lp& lp) const;

    const Clock& clock_;
    const std::uint32_t period_;            // zero leaves it to choose
    const std::uint32_t copied_each_time_;  // the flags of such LPs
    const LpTable& lps_;
    const Anchors& anchors_;
    Executor& executor_;
    Workspace& workspace_;
    Counters& counters_;
    History* history_ = nullptr;
    Key final_before_{};
    StatePeriod chosen_period_;
    Nanos copy_time_{};
    Nanos first_copy_time_{};
    Nanos coast_time_{};
    Lp* past_lp_ = nullptr;  // rebuilt for late queries, which tend to come in order
    Place past_{};           // where it stands
    Bytes backup_;           // of the state whose handler is running, if it is cheap and has an undo handler
    std::vector<const Event*> replay_;
};

}  // namespace weft::kernel
