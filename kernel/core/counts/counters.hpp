// What the kernel counts. Each thread keeps its own; they are summed at the end.
#pragma once

#include <array>
#include <cstdint>

namespace weft::kernel {

struct Counters {
    std::uint64_t committed_events = 0;
    std::uint64_t processed_events = 0;
    std::uint64_t rolled_back_events = 0;
    std::uint64_t primary_rollbacks = 0;    // caused by a straggler
    std::uint64_t secondary_rollbacks = 0;  // caused by an anti-message
    std::uint64_t anti_messages = 0;
    std::uint64_t remote_events = 0;
    std::uint64_t mpi_messages = 0;
    std::uint64_t control_messages = 0;
    std::uint64_t gvt_rounds = 0;
    std::uint64_t migrated_lps = 0;
    std::uint64_t saved_states = 0;
    std::uint64_t coast_forwarded_events = 0;
    std::uint64_t lazy_hits = 0;
    std::uint64_t queries = 0;
    std::uint64_t late_queries = 0;  // answered from the saved past
    std::uint64_t failed_lock_free_attempts = 0;
    std::uint64_t gvt_blocked_nanoseconds = 0;  // summed over ranks
    std::uint64_t reshapes = 0;                 // times that a lone rank changed its workers or shards
    std::uint64_t migrations = 0;               // times that LPs moved
    std::uint64_t rolled_back_faults = 0;       // crashes and endless loops of speculative handlers
    std::uint64_t vanished_delays = 0;          // committed events that used a delay too small to count

    void merge(const Counters& other);

    double mean_rollback_length() const {
        const std::uint64_t rollbacks = primary_rollbacks + secondary_rollbacks;
        return rollbacks == 0 ? 0 : static_cast<double>(rolled_back_events) / static_cast<double>(rollbacks);
    }

    // The share of processed events that were not rolled back.
    double efficiency() const {
        return processed_events == 0
                   ? 1
                   : 1 - static_cast<double>(rolled_back_events) / static_cast<double>(processed_events);
    }
};

struct CounterField {
    const char* name;  // its key in the summary
    std::uint64_t Counters::* member;
};

inline constexpr std::array counter_fields = {
    CounterField{"committed_events", &Counters::committed_events},
    CounterField{"processed_events", &Counters::processed_events},
    CounterField{"rolled_back_events", &Counters::rolled_back_events},
    CounterField{"primary_rollbacks", &Counters::primary_rollbacks},
    CounterField{"secondary_rollbacks", &Counters::secondary_rollbacks},
    CounterField{"anti_messages", &Counters::anti_messages},
    CounterField{"remote_events", &Counters::remote_events},
    CounterField{"mpi_messages", &Counters::mpi_messages},
    CounterField{"control_messages", &Counters::control_messages},
    CounterField{"gvt_rounds", &Counters::gvt_rounds},
    CounterField{"migrated_lps", &Counters::migrated_lps},
    CounterField{"saved_states", &Counters::saved_states},
    CounterField{"coast_forwarded_events", &Counters::coast_forwarded_events},
    CounterField{"lazy_hits", &Counters::lazy_hits},
    CounterField{"queries", &Counters::queries},
    CounterField{"late_queries", &Counters::late_queries},
    CounterField{"failed_lock_free_attempts", &Counters::failed_lock_free_attempts},
    CounterField{"gvt_blocked_nanoseconds", &Counters::gvt_blocked_nanoseconds},
    CounterField{"reshapes", &Counters::reshapes},
    CounterField{"migrations", &Counters::migrations},
    CounterField{"rolled_back_faults", &Counters::rolled_back_faults},
    CounterField{"vanished_delays", &Counters::vanished_delays},
};
static_assert(sizeof(Counters) == counter_fields.size() * sizeof(std::uint64_t), "a counter has no name");

inline void Counters::merge(const Counters& other) {
    for (const CounterField& field : counter_fields) this->*field.member += other.*field.member;
}

}  // namespace weft::kernel
