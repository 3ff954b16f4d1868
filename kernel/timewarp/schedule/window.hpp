// Decides how far past GVT a rank's workers may run, and how many events they run per claim.
//
// The window is a moving time window (Sokol, Weissman and Mutchler, 1991) that sets its own width: it
// compares the time lost to rollbacks with the time lost to the window, and moves to shrink the larger.
// It starts closed, so it needs no idea of the model's time scale. The caller provides the locking.
#pragma once

#include <optional>

#include "kernel/timewarp/shard/finality.hpp"

namespace weft::kernel {

// How far an event is ahead of GVT. Depth counts apart from time, since a window in time alone could
// not hold back a model that does all its work in zero-delay chains. An event that runs last is no
// deeper for that.
struct Lead {
    Time time;
    double depth;

    static Lead of(const Key& key, const Key& gvt) {
        return {key.time - gvt.time,
                key.depth() >= Key::first_round ? 0 : static_cast<double>(key.depth()) - gvt.depth()};
    }
};

// What one claim came to.
struct ChainReport {
    Key gvt = Key::at(0);
    std::uint64_t processed = 0;
    std::uint64_t rolled_back = 0;
    Nanos busy{};
    Nanos copying{};              // of that, on large states
    Nanos first_copies{};         // of that, on the first of each LP
    Nanos coasting{};             // of `busy`, on restoring large states
    Nanos claiming{};             // since the last chain, if the worker went straight on
    Nanos held_back{};            // by the window, before the claim
    bool stolen = false;          // from another worker's home, and so from its caches
    Lead reached{};               // by the last event that ran
    std::optional<Lead> refused;  // the event at which the window ended the chain
};

class Window {
public:
    // A rolled-back event is run, undone and cancelled at its receivers.
    static constexpr double rollback_cost = 2.5;  // in events

    Window(const Settings& settings, Time lookahead, Time end, bool relayed = false);

    Time window() const { return time_.width; }
    Horizon horizon(const Key& gvt) const;  // never past the end time
    std::uint32_t chain() const { return chain_; }

    double event_cost() const { return event_cost_; }

    void note(const ChainReport& report);

    // Takes a hint from the other ranks, if it is not zero.
    void follow(Time common_window);

    // A worker was kept from the event with this key. False if by the end time, not by the window.
    bool note_refusal(const Key& key, const Key& gvt);

private:
    // The window in time, or in depth, and what it has seen in this period.
    struct Axis {
        double width;
        double most_lead = 0;
        double least_refused = never;
        double ceiling = never;  // of its width, until GVT moves

        void restart() { *this = {.width = width, .ceiling = ceiling}; }
        void narrow(double step);
        void widen(double step, bool leaps);
    };

    struct Period {
        unsigned claims = 0;
        unsigned cut_short = 0;
        double processed = 0;
        double rolled_back = 0;
        double busy = 0;  // with events alone; in nanoseconds, as are the next
        double coasting = 0;
        double held_back = 0;
    };

    void note_gvt(const Key& gvt);
    void note_refusal(const Lead& lead);
    void adapt_chain();
    void adapt_window();

    Time end_;
    double longest_chain_time_;
    Time lookahead_;  // zero unless the run is conservative
    bool fixed_window_;
    bool fixed_chain_;
    unsigned idle_refusals_ = 0;
    Key gvt_ = Key::at(0);
    Axis time_;
    Axis depth_;
    std::uint32_t chain_;
    double event_cost_ = 0;  // nanoseconds, as is the next
    double claim_cost_;
    Period period_;
};

}  // namespace weft::kernel
