// A binary heap of events in any array, earliest first: what the queues share.
// Only the thread that owns the array may call it.
#pragma once

#include <algorithm>

#include "kernel/core/queues/event_queue.hpp"

namespace weft::kernel::event_heap {

inline constexpr auto later = [](const Event& a, const Event& b) { return b < a; };

// For the event that has just been appended.
void admit_last(auto& events) { std::push_heap(events.begin(), events.end(), later); }

void pop(auto& events) {
    std::pop_heap(events.begin(), events.end(), later);
    events.pop_back();
}

// Hands the events that `range` covers to `take`, and says how many.
std::size_t remove(auto& events, const SentRange& range, const EventVisitor& take) {
    const std::size_t before = events.size();
    for (std::size_t index = before; index-- > 0;) {
        if (!range.covers(events[index])) continue;
        take(events[index]);
        events[index] = events.back();
        events.pop_back();
    }
    if (events.size() != before) std::make_heap(events.begin(), events.end(), later);
    return before - events.size();
}

}  // namespace weft::kernel::event_heap
