// Makes an LP's earlier state recoverable, and recovers it: from a copy, by the model's undo handler,
// or by coasting forward from a copy that is taken only every so many events. One per worker.
#pragma once

#include <cstring>
#include <memory>

#include "kernel/base/settings.hpp"
#include "kernel/core/counts/counters.hpp"
#include "kernel/core/lps/executor.hpp"
#include "kernel/timewarp/shard/history.hpp"

namespace weft::kernel {

// Under periodic saving, an LP's last saved state outlives fossil collection here, with the events
// that have committed since. It belongs to the LP's shard.
struct Anchor {
    struct Base {
        Entry saved;
        Array<Event> events;
    };

    std::unique_ptr<Base> base;
    std::uint32_t distance = 0;  // events since the last saved state; zero if the next must save
};
using Anchors = std::vector<Anchor>;  // by slot

class StateSaver {
public:
    static bool needs_anchors(const Settings& settings, const Blueprint& model);

    // A `period` of zero leaves it to choose.
    StateSaver(const LocalModel& local, std::uint32_t period, const LpTable& lps, Anchors& anchors,
               Executor& executor, Workspace& workspace, Counters& counters);

    // Before an event's handler. A final event has no entry. False if the way back is the handler's memo, or
    // if the copy has failed and the event with it: run_unsaved() must then take the handler's place.
    template <bool Final>
    [[gnu::always_inline]] bool save(Lp& lp, const Event& event, Entry* entry) {
        if constexpr (Final) {
            if (!anchors_.empty()) anchors_[local_.placement.slot_of(event.receiver)].distance = 0;
            return true;
        } else if (lps_.traits(lp).small && !lps_.traits(lp).has_undo && anchors_.empty()) [[likely]] {
            save_small(lp, *entry);
            return true;
        } else {
            save_slowly(lp, local_.placement.slot_of(event.receiver), *entry);
            return entry->saved != Entry::Saved::memo && entry->saved != Entry::Saved::unchanged;
        }
    }
    Executor::Sent run_unsaved(Lp& lp, Entry& entry);

    // For an entry that waits for a memo, also after a fault.
    void after_handler(Lp& lp, Entry& entry);

    // Takes the LP back over one entry. After a gap, coast_to() must follow the last such call.
    void restore(Lp& lp, Slot slot, Entry& entry);
    void coast_to(const Entry& undone, Lp& lp, Slot slot, const History& history);

    // The state that an entry has saved.
    static void* state_in(Entry& entry);

    // For an entry that commits. Says whether it has taken over the event.
    bool retire(Entry& entry, Slot slot);

    void drop_anchors();

    // A guess at the memory that an LP's containers hold.
    double owned_bytes(const Lp& lp) const;

    void set_event_cost(double nanoseconds) { event_cost_ = nanoseconds; }

private:
    struct Estimate {
        std::size_t bytes = 0;
        std::uint32_t period = 1;
        unsigned events = 0;
    };

    void save_small(const Lp& lp, Entry& entry) {
        entry.core = lp.core;
        std::memcpy(&entry.state, &lp + 1, sizeof entry.state);
        ++counters_.saved_states;
    }

    void save_slowly(Lp& lp, Slot slot, Entry& entry);
    void copy_if_due(Lp& lp, Slot slot, Entry& entry);
    const Estimate& estimate(Lp& lp);
    std::uint32_t best_period(const detail::LpType& type, std::size_t bytes);
    bool fails_without_a_trace(Lp& lp, const Entry& entry);
    void vacate(Lp& lp) const;
    void drop(Entry& entry);
    void clear(Anchor::Base& base);

    const LocalModel& local_;
    const std::uint32_t period_;
    const LpTable& lps_;
    Anchors& anchors_;
    Executor& executor_;
    Workspace& workspace_;
    Counters& counters_;
    std::vector<Estimate> estimates_;  // by LP type
    Bytes encoded_;
    Bytes backup_;  // of the state whose handler is running, if it is cheap and has an undo handler
    std::vector<const Entry*> replay_;
    double event_cost_ = 0;
};

}  // namespace weft::kernel
