// The one place that decides that an event can no longer roll back. Such an event is final: it runs with no
// history and commits at once, and so does all that its shard has run before it. Any thread may ask.
//
// An event is final if nothing earlier can still reach its shard:
// - it is before GVT, or is the very event at GVT;
// - it is less than the lookahead after GVT, and the shard has drained its mail since that GVT was known;
// - it has GVT's time and zero-delay depth, and the shard has drained its mail likewise. All that it sends is
//   later or deeper, so only a stop() could affect another such event, and the program must have none;
// - its shard is the only one.
// The middle two put a shard ahead of GVT for good, and a pause wants GVT to catch up. So the lookahead is
// used only as far as GVT has lately been getting in a moment, and ties only where all that a shard has
// pending would take no longer than a pause waits.
//
// Nothing is final past a stop that was sent ahead. That is at least the lookahead after its cause, so it is
// enough that whoever learns of a GVT past the cause has learnt of the stop. One that is cancelled merely
// keeps events from being final until GVT has passed it.
#pragma once

#include <cmath>
#include <mutex>
#include <set>

#include "kernel/base/settings.hpp"
#include "kernel/base/sync.hpp"
#include "weft/detail/blueprint.hpp"

namespace weft::kernel {

// The latest that may run.
struct Horizon {
    Time time;
    std::uint64_t tie;
    std::uint64_t again_after = ~std::uint64_t{0};  // ties past this one may run too

    static constexpr Horizon nothing() { return {-1, 0}; }
    static constexpr Horizon until(Time time) { return {time, ~std::uint64_t{0}, 0}; }
    static Horizon before(Time time) { return until(std::nextafter(time, -never)); }

    bool admits(const Key& key) const {
        return key.time <= time && (key.tie <= tie || key.tie > again_after);
    }
    Horizon within(const Horizon& other) const {
        return {std::min(time, other.time), std::min(tie, other.tie),
                std::max(again_after, other.again_after)};
    }
};

// How far GVT has moved in the last moment. Each worker keeps its own.
class GvtPace {
public:
    // `event_cost` is in nanoseconds.
    Time reach(Time gvt, Nanos now, double event_cost);

private:
    struct Sample {
        Time gvt;
        Nanos at;
    };

    Sample older_{};
    Sample newer_{};
};

class Finality {
public:
    Finality(const Settings& settings, const Blueprint& model);

    // All that no event from GVT on can affect, in a model with this lookahead.
    static Horizon lookahead_horizon(const Key& gvt, Time lookahead);

    // What GVT may be while an event with this key is on its way between ranks.
    Key gvt_behind(const Key& in_flight) const;

    // Whether final events can be ahead of GVT, in a shard that is not the only one.
    bool runs_ahead() const { return lookahead_ > 0 || ties_are_final_; }

    // A shard's history is final before this, given its frontier: the key after its last final event.
    static Key before(const Key& gvt, const Key& frontier) { return std::max(gvt, frontier); }

    // The events that may run as final, in a shard that has drained its mail, and may be `alone` in the run.
    // Its `backlog` is the nanoseconds that its pending events would take, or zero if that is not known.
    Horizon horizon(const Key& gvt, Time reach, double backlog, bool alone) const;

    // For a pause, while the workers are held: no shard will go much further than `frontier`, the latest of
    // all ranks. Returns the GVT at which none is ahead.
    Key freeze(const Key& frontier);
    void thaw() { limit_.store(never, std::memory_order_relaxed); }

    // A stop for that time exists on this rank. The caller has yet to release the shard of its cause.
    void note_stop(Time time);

    // For the manager: what a wave takes after it has looked at the shards; and what the round has found,
    // before any worker hears of its GVT.
    Time own_next_stop() const { return own_stop_.load(std::memory_order_acquire); }
    void note_round(const Key& gvt, Time next_stop);

private:
    const Time lookahead_;
    const bool conservative_;
    const bool always_logs_;
    const bool ties_are_final_;   // with no lookahead
    Atomic<Time> limit_ = never;  // the end of the hold on the workers publishes it

    // Each is published by the GVT that follows it.
    Atomic<Time> own_stop_ = never;  // the first of stops_
    Atomic<Time> common_stop_ = never;
    SpinLock stops_lock_{"stops"};
    std::set<Time> stops_;
};

}  // namespace weft::kernel
