// The engine's atomics and locks: the standard ones, seen by the probe. scripts/check_layers.py keeps all
// others out of the engine.
#pragma once

#include <atomic>
#include <mutex>

#include "numa/probe.hpp"

namespace weft::numa {

template <class T>
class Atomic {
public:
    using Order = std::memory_order;
    static constexpr Order strictest = std::memory_order_seq_cst;

    Atomic() = default;
    Atomic(T value) : value_(value) {}

    T load(Order order = strictest) const {
        if (probe != nullptr) [[unlikely]]
            probe->read(this);
        return value_.load(order);
    }

    operator T() const { return load(); }

    void store(T value, Order order = strictest) { written().store(value, order); }
    T exchange(T value, Order order = strictest) { return written().exchange(value, order); }
    T fetch_add(T value, Order order = strictest) { return written().fetch_add(value, order); }
    T fetch_sub(T value, Order order = strictest) { return written().fetch_sub(value, order); }
    T fetch_or(T bits) { return written().fetch_or(bits); }
    T fetch_and(T bits) { return written().fetch_and(bits); }
    bool compare_exchange_strong(T& expected, T value) {
        return written().compare_exchange_strong(expected, value);
    }

    // For a value that many read and that seldom changes: a store takes the line from them all.
    void update(T value, Order order = std::memory_order_relaxed) {
        if (load(std::memory_order_relaxed) != value) store(value, order);
    }

    // Only for real threads.
    void wait(T old) const { value_.wait(old, std::memory_order_relaxed); }
    void notify_all() { value_.notify_all(); }

private:
    std::atomic<T>& written() {
        if (probe != nullptr) [[unlikely]]
            probe->write(this);
        return value_;
    }

    std::atomic<T> value_{};
};

template <class Native>
class Lock {
public:
    explicit Lock(const char* name) {
        if (probe != nullptr) probe->name(this, name);
    }

    void lock() {
        if (probe != nullptr) [[unlikely]]
            probe->lock(this);
        native_.lock();
    }

    bool try_lock() { return (probe == nullptr || probe->try_lock(this)) && native_.try_lock(); }

    void unlock() {
        native_.unlock();
        if (probe != nullptr) [[unlikely]]
            probe->unlock(this);
    }

private:
    Native native_;
};

using Mutex = Lock<std::mutex>;

}  // namespace weft::numa
