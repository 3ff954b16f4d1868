// A FIFO of plain values in arena chunks. An element keeps its index and its address for as long as
// it is held; indices count up and wrap. Chunks go back to the arena as the tail passes them, so the
// memory follows the size and the same few stay in the cache. As with Array, the owner passes the
// arena and must call release().
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>
#include <utility>

#include "numa/arena.hpp"

namespace weft::kernel {

template <class T>
class Ring {
    static_assert(std::is_trivially_copyable_v<T>);

public:
    using Index = std::uint32_t;

    // `chunk_size` is a power of two of elements, and divides `first_index`.
    explicit Ring(Index chunk_size, Index first_index = 0)
        : tail_(first_index),
          head_(first_index),
          chunk_mask_(chunk_size - 1),
          shift_(std::countr_zero(chunk_size)) {}

    Index tail() const { return tail_; }  // the oldest element's index
    Index head() const { return head_; }  // the next element's
    std::size_t size() const { return head_ - tail_; }
    bool empty() const { return head_ == tail_; }
    bool holds(Index index) const { return index - tail_ < size(); }
    T& operator[](Index index) const { return chunk_of(index)[index & chunk_mask_]; }

    // The elements from `first` that lie side by side, as far as `end`.
    std::span<T> adjacent(Index first, Index end) const {
        return {&(*this)[first], std::min<Index>(end - first, chunk_mask_ + 1 - (first & chunk_mask_))};
    }

    // The new element has no value yet.
    T& push(numa::Arena& arena) {
        if ((head_ & chunk_mask_) == 0) [[unlikely]]
            add_chunk(arena);
        return newest_[head_++ & chunk_mask_];
    }

    // So many adjacent elements, no more than a chunk has. It may leave a gap before them.
    T* push(Index count, numa::Arena& arena) {
        if (const Index used = head_ & chunk_mask_; used == 0 || used + count > chunk_mask_ + 1)
            [[unlikely]] {
            head_ = chunk_start(head_ + chunk_mask_);
            add_chunk(arena);
        }
        return newest_ + (std::exchange(head_, head_ + count) & chunk_mask_);
    }

    void pop_until(Index tail, numa::Arena& arena) {
        for (Index start = chunk_start(tail_); start != chunk_start(tail); start += chunk_mask_ + 1)
            arena.release(chunk_of(start), chunk_bytes());
        tail_ = tail;
    }

    // For an empty ring: its indices begin again.
    void restart(Index first_index, numa::Arena& arena) {
        pop_until(chunk_start(head_ + chunk_mask_), arena);
        head_ = tail_ = first_index;
    }

    void release(numa::Arena& arena) {
        restart(0, arena);
        if (chunks_ != nullptr) arena.release(static_cast<void*>(chunks_), table_size_ * sizeof(T*));
        chunks_ = nullptr;
        table_size_ = 0;
    }

private:
    Index chunk_start(Index index) const { return index & ~chunk_mask_; }
    T*& chunk_of(Index index) const { return chunks_[(index >> shift_) & (table_size_ - 1)]; }
    std::size_t chunk_bytes() const { return sizeof(T) << shift_; }

    [[gnu::noinline]] void add_chunk(numa::Arena& arena) {
        if ((head_ - chunk_start(tail_)) >> shift_ == table_size_) {
            const Index size = std::max<Index>(2 * table_size_, numa::min_block_bytes / sizeof(T*));
            T** const table = static_cast<T**>(arena.allocate(size * sizeof(T*)));
            for (Index start = chunk_start(tail_); start != head_; start += chunk_mask_ + 1)
                table[(start >> shift_) & (size - 1)] = chunk_of(start);
            if (chunks_ != nullptr) arena.release(static_cast<void*>(chunks_), table_size_ * sizeof(T*));
            chunks_ = table;
            table_size_ = size;
        }
        newest_ = chunk_of(head_) = static_cast<T*>(arena.allocate(chunk_bytes()));
    }

    T* newest_ = nullptr;
    T** chunks_ = nullptr;  // itself a ring, of a power of two
    Index table_size_ = 0;
    Index tail_;
    Index head_;
    Index chunk_mask_;
    int shift_;
};

}  // namespace weft::kernel
