// A FIFO of plain values in arena memory. An element keeps its index for as long as it is held;
// indices count up and wrap. As with Array, the owner passes the arena and must call release().
#pragma once

#include <algorithm>
#include <cstdint>

#include "numa/arena.hpp"

namespace weft::kernel {

template <class T>
class Ring {
    static_assert(std::is_trivially_copyable_v<T>);

public:
    using Index = std::uint32_t;

    Index tail() const { return tail_; }  // the oldest element's index
    Index head() const { return head_; }  // the next element's
    std::size_t size() const { return head_ - tail_; }
    bool empty() const { return head_ == tail_; }
    bool holds(Index index) const { return index - tail_ < size(); }
    T& operator[](Index index) const { return data_[index & (capacity_ - 1)]; }

    // The new element has no value yet.
    T& push(numa::Arena& arena) {
        if (size() == capacity_) [[unlikely]]
            reshape(std::max<Index>(2 * capacity_, 1), arena);
        return (*this)[head_++];
    }

    // A ring sweeps through all of its capacity, so one that is too large wastes cache as well.
    void pop_until(Index tail, numa::Arena& arena) {
        sparse_pops_ = size() <= capacity_ / 4 ? sparse_pops_ + 1 : 0;
        tail_ = tail;
        if (sparse_pops_ >= patience && capacity_ > 1) reshape(capacity_ / 2, arena);
    }

    void release(numa::Arena& arena) {
        if (data_ != nullptr) arena.release(data_, capacity_ * sizeof(T));
        data_ = nullptr;
        capacity_ = 0;
    }

private:
    // Pops in a row that find the ring mostly empty before it halves: enough not to flutter.
    static constexpr std::uint32_t patience = 256;

    [[gnu::noinline]] void reshape(Index capacity, numa::Arena& arena) {
        T* const moved = static_cast<T*>(arena.allocate(capacity * sizeof(T)));
        for (Index index = tail_; index != head_; ++index) moved[index & (capacity - 1)] = (*this)[index];
        release(arena);
        data_ = moved;
        capacity_ = capacity;
        sparse_pops_ = 0;
    }

    T* data_ = nullptr;
    Index capacity_ = 0;
    Index tail_ = 0;
    Index head_ = 0;
    std::uint32_t sparse_pops_ = 0;
};

}  // namespace weft::kernel
