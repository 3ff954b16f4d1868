// How many events an LP logs before its state is copied again, from what copies, events and rollbacks cost.
//
// A period of p costs a copy every p events, p / 2 events of memory on average, and as many of coasting in
// each rollback. The sum is least when the coasting in a period comes to one copy (Ronngren and Ayani, 1994).
// The worker's rate of rollbacks says when that is, and an LP that has more ends its period once it has
// happened. Where rollbacks are rare, the period ends once copies are a negligible cost, or the LP has used
// its share of the memory for logs.
#pragma once

#include <algorithm>
#include <cmath>

#include "kernel/base/common.hpp"
#include "kernel/core/counts/counters.hpp"

namespace weft::kernel {

// An LP with a shorter period does better to copy before every event.
inline constexpr double least_logged = 4;

// Each worker keeps its own.
class StatePeriod {
public:
    // `event_cost` is in nanoseconds, and `allowance` is what a log may have besides a share of its LP's
    // size.
    void update(const Counters& counters, double event_cost, double allowance) {
        constexpr std::uint64_t enough_events = 1 << 16;
        constexpr std::uint64_t enough_rollbacks = 64;
        event_cost_ = std::max(event_cost, 1.0);
        allowance_ = allowance;
        const std::uint64_t events = counters.processed_events - events_;
        const std::uint64_t rollbacks =
            counters.primary_rollbacks + counters.secondary_rollbacks - rollbacks_;
        if (events == 0 || (events < enough_events && rollbacks < enough_rollbacks)) return;
        rollback_rate_ = (rollback_rate_ + static_cast<double>(rollbacks) / static_cast<double>(events)) / 2;
        events_ += events;
        rollbacks_ += rollbacks;
    }

    // For an LP of so many bytes, whose copy takes so many nanoseconds.
    double longest(double copy_time, double bytes) const {
        constexpr double negligible = 0.01;
        // Freeing the last copy and its log, which have left the caches.
        constexpr double renewal_time = 400;
        // With one copy of each state, a run then stays within 2.5 times its model's size.
        constexpr double log_per_state = 0.35;
        constexpr double bytes_besides_events = 256;
        if (const double period = copy_time / (negligible * event_cost_); period < least_logged)
            return period;
        const double cost = (copy_time + renewal_time) / event_cost_;
        const double mean_log = log_per_state * bytes + allowance_ - bytes_besides_events;
        const double period = std::min(cost / negligible, 2 * mean_log / sizeof(Event));
        return rollback_rate_ * period * period > 2 * cost ? std::sqrt(2 * cost / rollback_rate_) : period;
    }

private:
    double event_cost_ = 1;
    double allowance_ = 0;
    double rollback_rate_ = 0;  // per event
    std::uint64_t events_ = 0;  // when that was last measured, as is the next
    std::uint64_t rollbacks_ = 0;
};

}  // namespace weft::kernel
