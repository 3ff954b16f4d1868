// How many events an LP logs before its state is copied again, from what its copies and its events cost.
//
// A period of p costs a copy every p events, p / 2 events of memory on average, and as many of coasting in
// each rollback. The sum is least when the coasting in a period comes to one copy (Ronngren and Ayani, 1994),
// so an LP simply ends its period when that has happened. Where rollbacks are rare, the period ends once
// copies are a negligible cost, or the LP has used its share of the memory for logs.
#pragma once

#include <algorithm>

#include "kernel/base/common.hpp"

namespace weft::kernel {

// An LP with a shorter period does better to copy before every event.
inline constexpr double least_logged = 4;

// `bytes` is the LP's size, and `allowance` what its log may have besides its share of that.
inline double longest_period(double copy_time, double event_cost, double bytes, double allowance) {
    constexpr double negligible = 0.01;
    // With one copy of each state, a run then stays within 2.5 times its model's size.
    constexpr double log_per_state = 0.35;
    constexpr double bytes_besides_events = 256;
    const double mean_log = log_per_state * bytes + allowance - bytes_besides_events;
    return std::min(copy_time / (negligible * std::max(event_cost, 1.0)), 2 * mean_log / sizeof(Event));
}

}  // namespace weft::kernel
