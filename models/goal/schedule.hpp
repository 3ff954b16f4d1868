// A GOAL schedule in memory: for each host, its operations and what depends on each. Nothing changes it once
// build() has returned, so any thread may read it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace goal {

// For a source or a tag.
inline constexpr std::uint32_t any = ~std::uint32_t{0};

// In the order in which operations that are freed together take their turns.
enum class Kind : std::uint8_t { send, recv, calc };

struct Operation {
    static constexpr std::uint64_t largest = (std::uint64_t{1} << 48) - 1;

    std::uint64_t size : 48;  // bytes, or the time that a calc takes
    std::uint64_t cpu : 8;
    std::uint64_t nic : 8;
    std::uint32_t peer;
    std::uint32_t tag;
    std::uint32_t first_dependent;
    std::uint32_t requirements : 30;  // of both sorts
    std::uint32_t kind_bits : 2;

    Kind kind() const { return static_cast<Kind>(kind_bits); }
};

struct Dependent {
    std::uint32_t operation : 31;
    std::uint32_t needs_end : 1;  // set for `requires`, and clear for `irequires`
};

// One host's part.
struct Program {
    std::vector<Operation> operations;  // in the order of the file
    std::vector<Dependent> dependents;  // by what they depend on, then in the order of the file
    std::string origins;                // the labels and the lines, packed

    std::span<const Dependent> dependents_of(std::uint32_t operation) const {
        const std::size_t end = operation + 1 == operations.size()
                                    ? dependents.size()
                                    : operations[operation + 1].first_dependent;
        return std::span(dependents).first(end).subspan(operations[operation].first_dependent);
    }

    // A host goes through its operations roughly in order, but too seldom for the processor to notice.
    void prefetch_after(std::uint32_t operation) const {
        constexpr std::size_t ahead = 24;
        if (operation + ahead >= operations.size()) return;
        for (std::size_t next = 2; next < ahead; next += 2)
            __builtin_prefetch(&operations[operation + next], 0, 2);
        const std::size_t first = operations[operation].first_dependent;
        for (std::size_t next = first + 16; next < std::min(first + 48, dependents.size()); next += 16)
            __builtin_prefetch(&dependents[next], 0, 2);
    }

    // Empty, and zero, for an operation that has none. They take time in proportion to its place.
    std::string label(std::uint32_t operation) const;
    std::uint64_t line(std::uint32_t operation) const;

    // As a file would have it, such as "l3: recv 8b from 1 tag 0".
    std::string text(std::uint32_t operation) const;
};

struct Schedule {
    std::string name;               // of its file, or of its pattern
    std::vector<Program> programs;  // by host; empty for one that this rank does not hold

    // Of the hosts that this rank holds.
    std::uint64_t largest_send = 0;
    unsigned highest_cpu = 0;
};

}  // namespace goal
