// Decides how far past GVT a rank's workers may run, and how many events they run per claim.
//
// The window is a moving time window (Sokol, Weissman and Mutchler, 1991) that sets its own width: it
// compares the time lost to rollbacks with the time lost to the window, and moves to shrink the larger.
// It starts closed, so it needs no idea of the model's time scale. The caller provides the locking.
#pragma once

#include <optional>

#include "kernel/settings/settings.hpp"

namespace weft::kernel {

// What one claim of a shard came to.
struct ChainReport {
    std::uint32_t processed = 0;
    std::uint32_t rolled_back = 0;
    Nanos busy{};
    Nanos held_back{};     // by the window, before the claim
    Time lead = 0;         // of the last event that ran, over GVT
    Time refused = never;  // the lead of the event at which the window ended the chain
};

class Throttle {
public:
    explicit Throttle(const Settings& settings);

    Time window() const { return window_; }
    std::uint32_t chain() const { return chain_; }

    void note(const ChainReport& report);

    // The window kept a worker from an event with this lead over GVT.
    void note_refusal(Time lead) { period_.least_refused = std::min(period_.least_refused, lead); }

private:
    struct Period {
        unsigned claims = 0;
        unsigned cut_short = 0;
        double processed = 0;
        double rolled_back = 0;
        double busy = 0;  // nanoseconds, as is the next
        double held_back = 0;
        Time most_lead = 0;
        Time least_refused = never;
    };

    void adapt_chain();
    void adapt_window();

    bool fixed_window_;
    bool fixed_chain_;
    Time window_;
    std::uint32_t chain_;
    double event_cost_ = 0;  // nanoseconds
    Period period_;
};

}  // namespace weft::kernel
