// What a random model's LP keeps besides its hash. Each is a size or a kind that the kernel saves in its own
// way. An event calls put(), may then fail, and calls update(), whose result goes into the hash.
#pragma once

#include "support/reference/actions.hpp"

namespace reference {

template <class Api>
struct NoMemory {
    static void put(std::uint64_t /*value*/) {}
    static std::uint64_t update(Actions<Api>& /*actions*/) { return 0; }
    static std::uint64_t summary() { return 0; }
};

template <class Api, std::size_t Cells>
struct PlainMemory {
    typename Api::Timer timer, copy;
    std::array<std::uint64_t, Cells> cells;

    std::uint64_t& cell(std::uint64_t index) { return cells[index % Cells]; }
    void put(std::uint64_t value) { cell(value) += value; }
    std::uint64_t update(Actions<Api>& actions) { return actions.use_timers(timer, copy); }

    std::uint64_t summary() const {
        std::uint64_t hash = 0;
        for (const std::uint64_t value : cells) hash = 31 * hash + value;
        return hash;
    }
};

template <class Api>
struct ContainerMemory {
    typename Api::Timer timer, copy;
    std::vector<std::uint64_t> cells = std::vector<std::uint64_t>(4);
    Containers containers;

    void serialize(auto& archive) { archive(timer, copy, cells, containers); }

    std::uint64_t& cell(std::uint64_t index) { return cells[index % cells.size()]; }
    void put(std::uint64_t value) { containers.put(value); }
    std::uint64_t update(Actions<Api>& actions) {
        return containers.trim() + actions.use_timers(timer, copy);
    }

    std::uint64_t summary() const {
        std::uint64_t hash = containers.summary();
        for (const std::uint64_t value : cells) hash = fold(hash, value);
        return hash;
    }
};

}  // namespace reference
