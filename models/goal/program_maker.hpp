// Collects one host's operations and dependencies, in any order, and packs them into a Program. It keeps its
// memory for the next host. One thread at a time may call it.
#pragma once

#include <string_view>

#include "schedule.hpp"

namespace goal {

class ProgramMaker {
public:
    // Of operations, and of dependencies. The caller sees to it.
    static constexpr std::uint32_t most = (std::uint32_t{1} << 30) - 1;

    struct Edge {
        std::uint32_t required;
        Dependent dependent;
    };

    std::uint32_t operations() const { return static_cast<std::uint32_t>(operations_.size()); }
    std::span<Edge> edges() { return edges_; }

    // Returns its index.
    std::uint32_t add(Kind kind, std::uint64_t size, std::uint32_t peer = 0, std::uint32_t tag = 0,
                      std::uint8_t cpu = 0, std::uint8_t nic = 0) {
        operations_.push_back(
            {size & Operation::largest, cpu, nic, peer, tag, 0, 0, static_cast<std::uint32_t>(kind) & 3U});
        return operations() - 1;
    }

    void depend(std::uint32_t dependent, std::uint32_t required, bool needs_end) {
        edges_.push_back({required, {dependent & most, needs_end ? 1U : 0U}});
    }

    // Where the last operation came from. Call it for all or for none. A label that `counts_on` is the last
    // one with its number raised by one.
    void note_origin(std::uint64_t line, std::string_view label, bool counts_on);

    Program finish();

    // Adds the largest send and the highest CPU of all that it has made.
    void note_extremes(Schedule& schedule) const;

private:
    std::vector<Operation> operations_;
    std::vector<Edge> edges_;
    std::string origins_;
    std::uint64_t last_line_ = 0;
    std::uint64_t largest_send_ = 0;
    unsigned highest_cpu_ = 0;
};

// Operations of which each depends on the next, and the last on the first. Empty if there are none such.
std::vector<std::uint32_t> find_cycle(const Program& program);

}  // namespace goal
