// The order in which operations that are freed together take their turns: sends, then receives, then calcs.
#pragma once

#include <algorithm>
#include <span>

#include "schedule.hpp"

namespace goal {

// LogGOPSim sorts them with GCC's quicksort, which keeps the order of at most 16 and shuffles more. Its times
// follow from that shuffle, so this makes the same one: it splits about the median of the second, the middle
// and the last, by Hoare's scheme. A stable sort is to follow.
inline void shuffle_as_loggopsim(std::span<std::uint32_t> freed, const auto& kind_of) {
    while (freed.size() > 16) {
        const auto at = [&](std::size_t place) { return kind_of(freed[place]); };
        const std::size_t middle = freed.size() / 2;
        const std::size_t last = freed.size() - 1;
        const bool rises = at(1) < at(middle);
        const std::size_t lower = rises ? 1 : middle;
        const std::size_t upper = rises ? middle : 1;
        const std::size_t median = at(upper) < at(last) ? upper : at(lower) < at(last) ? last : lower;
        std::swap(freed[0], freed[median]);

        std::size_t left = 1;
        for (std::size_t right = last;; std::swap(freed[left++], freed[right--])) {
            while (at(left) < at(0)) ++left;
            while (at(0) < at(right)) --right;
            if (left >= right) break;
        }
        shuffle_as_loggopsim(freed.subspan(left), kind_of);
        freed = freed.first(left);
    }
}

inline void order_turns(std::span<std::uint32_t> freed, const Program& program, bool as_loggopsim) {
    const auto kind_of = [&program](std::uint32_t index) { return program.operations[index].kind(); };
    if (as_loggopsim) shuffle_as_loggopsim(freed, kind_of);
    if (!std::ranges::is_sorted(freed, {}, kind_of)) std::ranges::stable_sort(freed, {}, kind_of);
}

}  // namespace goal
