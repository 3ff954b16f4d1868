// An unordered bag of events in a list of fixed chunks, so that it grows without copying and
// wastes at most one chunk. The owner passes the arena and must call clear().
#pragma once

#include "kernel/common.hpp"
#include "numa/arena.hpp"

namespace weft::kernel {

class Bucket {
public:
    bool empty() const { return newest_ == nullptr; }
    std::size_t size() const { return std::size_t{chunks_} * chunk_events - room_; }

    void push(const Event& event, numa::Arena& arena) {
        if (room_ == 0) [[unlikely]] {
            auto* const chunk = static_cast<Chunk*>(arena.allocate(sizeof(Chunk)));
            chunk->older = newest_;
            newest_ = chunk;
            ++chunks_;
            room_ = chunk_events;
        }
        newest_->events[--room_] = event;
    }

    // Newest first.
    void for_each(auto&& visit) const {
        std::uint32_t first = room_;
        for (const Chunk* chunk = newest_; chunk != nullptr; chunk = chunk->older, first = 0) {
            if (chunk->older != nullptr) __builtin_prefetch(chunk->older);
            for (std::uint32_t i = first; i < chunk_events; ++i) visit(chunk->events[i]);
        }
    }

    // Empties the bucket into `visit`, which may fill other buckets with the chunks that come free.
    void drain(numa::Arena& arena, auto&& visit) {
        for (std::uint32_t first = room_; newest_ != nullptr; first = 0) {
            for (std::uint32_t i = first; i < chunk_events; ++i) visit(newest_->events[i]);
            arena.release(std::exchange(newest_, newest_->older), sizeof(Chunk));
        }
        *this = {};
    }

    void clear(numa::Arena& arena) {
        drain(arena, [](const Event&) {});
    }

private:
    // Fills a kibibyte. Smaller chunks mean more pointer chasing, larger ones more half-empty ends.
    static constexpr std::uint32_t chunk_events = 21;

    struct Chunk {
        Chunk* older;
        std::array<Event, chunk_events> events;
    };

    Chunk* newest_ = nullptr;
    std::uint32_t chunks_ = 0;
    std::uint32_t room_ = 0;  // in the newest chunk
};

}  // namespace weft::kernel
