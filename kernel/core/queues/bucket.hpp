// An unordered bag of events in a list of chunks, so that it grows without copying and wastes at
// most one chunk. The owner passes the arena and must call clear().
#pragma once

#include "kernel/base/common.hpp"
#include "numa/arena.hpp"

namespace weft::kernel {

class Bucket {
public:
    bool empty() const { return newest_ == nullptr; }
    std::size_t size() const { return capacity_ - room_; }

    [[gnu::always_inline]] void push(const Event& event, numa::Arena& arena) {
        if (room_ == 0) [[unlikely]]
            grow(arena);
        Event* const slot = newest_->events() + --room_;
        *slot = event;
        // Stores complete in order, so the next one here must not have to wait for memory.
        __builtin_prefetch(reinterpret_cast<std::byte*>(slot) - (room_ == 0 ? 0 : sizeof(Event)), 1);
    }

    // Newest first.
    void for_each(auto&& visit) const {
        for (Chunk* chunk = newest_; chunk != nullptr; chunk = chunk->older)
            for (const Event& event : contents(*chunk)) visit(event);
    }

    // The same for a bucket that is probably not in the cache: it fetches each chunk during the last.
    void for_each_cold(auto&& visit) const {
        for (Chunk* chunk = newest_; chunk != nullptr; chunk = chunk->older) {
            const Chunk* const next = chunk->older != nullptr ? chunk->older : chunk;
            const auto* ahead = reinterpret_cast<const std::byte*>(next);
            const auto* const limit = ahead + (next == chunk ? 0 : chunk->older_bytes - 1);
            for (const Event& event : contents(*chunk)) {
                __builtin_prefetch(ahead);
                ahead = std::min(ahead + cache_line, limit);
                visit(event);
            }
        }
    }

    // Empties the bucket into `visit`, which may fill other buckets with the chunks that come free.
    void drain(numa::Arena& arena, auto&& visit) {
        for (; newest_ != nullptr; room_ = 0) {
            for (const Event& event : contents(*newest_)) visit(event);
            const std::size_t bytes = newest_->bytes;
            arena.release(std::exchange(newest_, newest_->older), bytes);
        }
        *this = {};
    }

    void clear(numa::Arena& arena) {
        drain(arena, [](const Event&) {});
    }

private:
    // Small chunks waste little in the many buckets that stay small. A bucket that has grown takes
    // whole pages, since each chunk costs a miss in the TLB.
    static constexpr std::uint32_t small_chunk = 1024;
    static constexpr std::uint32_t large_chunk = 4096;
    static constexpr std::uint32_t events_in_small_chunks = 63;

    struct alignas(Event) Chunk {
        Chunk* older;
        std::uint32_t bytes;
        std::uint32_t older_bytes;

        Event* events() { return reinterpret_cast<Event*>(this + 1); }
        std::uint32_t capacity() const { return (bytes - sizeof(Chunk)) / sizeof(Event); }
    };

    std::span<const Event> contents(Chunk& chunk) const {
        return {chunk.events() + (&chunk == newest_ ? room_ : 0), chunk.events() + chunk.capacity()};
    }

    [[gnu::noinline]] void grow(numa::Arena& arena) {
        const std::uint32_t bytes = capacity_ < events_in_small_chunks ? small_chunk : large_chunk;
        newest_ = new (arena.allocate(bytes)) Chunk{newest_, bytes, empty() ? 0 : newest_->bytes};
        room_ = newest_->capacity();
        capacity_ += room_;
    }

    Chunk* newest_ = nullptr;
    std::uint32_t capacity_ = 0;
    std::uint32_t room_ = 0;  // in the newest chunk
};

}  // namespace weft::kernel
