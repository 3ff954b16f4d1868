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

    void merge(const Counters& other);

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
};
static_assert(sizeof(Counters) == counter_fields.size() * sizeof(std::uint64_t), "a counter has no name");

inline void Counters::merge(const Counters& other) {
    for (const CounterField& field : counter_fields) this->*field.member += other.*field.member;
}

}  // namespace weft::kernel
