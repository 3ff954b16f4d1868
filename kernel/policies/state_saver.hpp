// Makes an LP's earlier state recoverable, and recovers it: from a copy, by the model's undo handler,
// or by coasting forward from a copy that is taken only every so many events. One per worker.
#pragma once

#include <cstring>
#include <memory>

#include "kernel/engine/executor.hpp"
#include "kernel/warp/history.hpp"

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
    static bool needs_anchors(const Job& job);

    StateSaver(const Job& job, const LpTable& lps, Anchors& anchors, Executor& executor, Workspace& workspace,
               Counters& counters);

    // The default way, for a small state.
    static void save_small(const Lp& lp, Entry& entry) {
        entry.core = lp.core;
        std::memcpy(&entry.state, &lp + 1, sizeof entry.state);
    }

    // Any way. If it chooses Saved::memo, the caller must keep_memo() after the handler.
    void save(Lp& lp, Slot slot, Entry& entry);
    void keep_memo(Entry& entry) const;

    // Takes the LP back over one entry. After a gap, coast_to() must follow the last such call.
    void restore(Lp& lp, Slot slot, Entry& entry);
    void coast_to(const Entry& undone, Lp& lp, Slot slot, const History& history);

    // The state that an entry has saved.
    static void* state_in(Entry& entry);

    // For an entry that commits. Says whether it has taken over the event.
    bool retire(Entry& entry, Slot slot);

    void dispose(Slot first, Slot last);

    void set_event_cost(double nanoseconds) { event_cost_ = nanoseconds; }

private:
    struct Estimate {
        std::size_t bytes = 0;
        std::uint32_t period = 1;
        unsigned events = 0;
    };

    const Estimate& estimate(Lp& lp);
    std::uint32_t best_period(const detail::LpType& type, std::size_t bytes);
    void drop(Entry& entry);
    void clear(Anchor::Base& base);

    const Job& job_;
    const LpTable& lps_;
    Anchors& anchors_;
    Executor& executor_;
    Workspace& workspace_;
    Counters& counters_;
    std::vector<Estimate> estimates_;  // by LP type
    Bytes encoded_;
    std::vector<const Entry*> replay_;
    double event_cost_ = 0;
};

}  // namespace weft::kernel
