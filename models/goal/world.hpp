// All that the hosts share. Nothing changes it once build() has returned.
#pragma once

#include <algorithm>
#include <memory>

#include "message.hpp"
#include "schedule.hpp"
#include "timeline.hpp"

namespace goal {

inline constexpr weft::Counter messages("messages");
inline constexpr weft::Counter bytes("bytes");
inline constexpr weft::Counter rendezvous_messages("rendezvous_messages");
inline constexpr weft::Counter unexpected_messages("unexpected_messages");
inline constexpr weft::Histogram latency("latency");
inline constexpr weft::Table<std::uint32_t, Time, Time, Time, Time> host_table("hosts", "host", "finish",
                                                                               "computing", "communicating",
                                                                               "waiting");

// LogGOPS (Hoefler, Schneider and Lumsdaine, 2010), in nanoseconds and bytes.
struct Costs {
    Time latency = 2500;                  // L
    Time overhead = 1500;                 // o
    Time gap = 1000;                      // g
    Time gap_per_byte = 6;                // G
    Time overhead_per_byte = 0;           // O
    std::uint64_t largest_eager = 65535;  // S

    // The first byte is free, so an empty message costs a little less than one of a byte.
    static Time of(Time per_message, Time per_byte, std::uint64_t size) {
        return std::max(per_message + (static_cast<double>(size) - 1) * per_byte, 0.0);
    }

    Time cpu_to_send(std::uint64_t size) const { return of(overhead, overhead_per_byte, size); }
    Time nic(std::uint64_t size) const { return of(gap, gap_per_byte, size); }

    // For an empty message LogGOPSim takes the greater rate only if the other is zero.
    Time cpu_to_receive(std::uint64_t size) const {
        const auto [less, more] = std::minmax(overhead_per_byte, gap_per_byte);
        return of(overhead, size == 0 && less != 0 ? less : more, size);
    }
};

enum class Rules : std::uint8_t { loggopsim, causal };

struct World {
    Schedule schedule;
    Costs costs;
    Rules rules = Rules::loggopsim;
    Timeline timeline;
    std::shared_ptr<const Fabric> fabric;  // null for LogGOPS

    weft::LpId lp_of(std::uint32_t host) const { return fabric ? fabric->lp_of(host) : host; }

    // LogGOPSim starts an operation when its CPU fell idle, even if it was freed later than that.
    bool may_backdate() const { return rules == Rules::loggopsim && !fabric; }
};

}  // namespace goal
