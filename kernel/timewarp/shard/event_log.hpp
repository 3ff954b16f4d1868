// The events that one LP has run since a copy of its state, in order: a stack in arena chunks. It owns their
// boxes. As with Array, the owner passes the workspace and must call release().
//
// A rank's logs are far larger than its caches and are seldom read, so they are written past the caches. A
// thread that has pushed must call publish() before another may use any log.
#pragma once

#if defined(__SSE2__)
#include <emmintrin.h>
#endif

#include "kernel/core/queues/workspace.hpp"

namespace weft::kernel {

class EventLog {
public:
    // Stands before an event, and has the LP's stamp as that found it.
    static Event stamp_note(std::uint64_t stamp) {
        return {{{0, 0, stamp}, 0, std::uint32_t{kinds::remark} << Envelope::kind_shift}, {}};
    }
    static bool is_stamp_note(const Event& event) { return event.kind() == kinds::remark; }

    std::uint32_t size() const { return size_; }
    const Event& back() const { return next_[-1]; }

    // In events, with a box counted as so many of them.
    double length() const { return size_ + static_cast<double>(box_bytes_) / sizeof(Event); }

    // The quick way for an event without a box. It refuses once it has taken as many as were allowed.
    [[gnu::always_inline]] bool try_push(const Event& event) {
        if (allowed_ == 0) return false;
        --allowed_;
        append(event);
        return true;
    }

    static void publish() {
#if defined(__SSE2__)
        _mm_sfence();
#endif
    }

    // `expected` more events are to follow. try_push() may take them, as far as they fit.
    void push(const Event& event, std::uint32_t expected, numa::Arena& arena);
    void forbid_quick_pushes() { allowed_ = 0; }

    // Leaves the event's box to the caller.
    void pop(numa::Arena& arena);

    // Appends the events from `first` to just before `last`.
    void list(std::uint32_t first, std::uint32_t last, std::vector<const Event*>& events) const;

    void release(Workspace& workspace);

private:
    // All but the newest are full, and none is empty. The head has a line to itself, which stays in the
    // caches.
    struct alignas(cache_line) Chunk {
        Chunk* older;
        std::uint32_t bytes;

        Event* begin() { return reinterpret_cast<Event*>(this + 1); }
        Event* end() { return begin() + (bytes - sizeof(Chunk)) / sizeof(Event); }
    };

    [[gnu::always_inline]] void append(const Event& event) {
#if defined(__SSE2__)
        for (std::size_t part = 0; part < sizeof event / sizeof(__m128i); ++part)
            _mm_stream_si128(reinterpret_cast<__m128i*>(next_) + part,
                             reinterpret_cast<const __m128i*>(&event)[part]);
#else
        *next_ = event;
#endif
        ++next_;
        ++size_;
    }

    void drop_chunk(numa::Arena& arena);

    Event* next_ = nullptr;
    Chunk* newest_ = nullptr;
    std::uint64_t box_bytes_ = 0;
    std::uint32_t size_ = 0;
    std::uint16_t allowed_ = 0;
    std::uint16_t end_ = 0;  // of the newest chunk, in events from its beginning
};

}  // namespace weft::kernel
