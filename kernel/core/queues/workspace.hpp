// The memory that one thread lends to whichever queue or history it is working on.
#pragma once

#include <vector>

#include "kernel/base/common.hpp"
#include "kernel/core/queues/array.hpp"

namespace weft::kernel {

struct Workspace {
    Workspace(numa::Memory& memory, int node) : arena(memory, node) {}
    Workspace(const Workspace&) = delete;
    Workspace& operator=(const Workspace&) = delete;
    ~Workspace() {
        unsorted.release(arena);
        sorted.release(arena);
    }

    // Gives `event` a Box with a copy of `bytes`.
    void box(Event& event, ByteView bytes, Time sent_at) {
        const std::size_t size = sizeof(detail::Box) + bytes.size();
        auto* const block = static_cast<std::byte*>(arena.allocate(size));
        auto* const box = new (block) detail::Box{bytes.size(), sent_at};
        std::ranges::copy(bytes, block + sizeof *box);
        if (const void* const next = arena.next_block(size)) prefetch_lines(next, size);
        event.payload[0] = std::bit_cast<std::uint64_t>(box);
    }

    // The end of an event's life.
    void discard(const Event& event) {
        if (event.owns_box()) [[unlikely]]
            arena.release(event.box(), sizeof(detail::Box) + event.box()->size);
    }

    numa::Arena arena;
    std::vector<std::uint32_t> counts;
    Array<Event> unsorted;
    Array<Event> sorted;
};

}  // namespace weft::kernel
