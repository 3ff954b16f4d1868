// What the engine's threads synchronise with.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <thread>

#include "numa/sync.hpp"

namespace weft::kernel {

using numa::Atomic;

// It yields after a short spin, for the holder may be waiting for this very core.
class Spinning {
public:
    bool try_lock() {
        return !locked_.load(std::memory_order_relaxed) && !locked_.exchange(true, std::memory_order_acquire);
    }

    void lock() {
        if (!locked_.exchange(true, std::memory_order_acquire)) return;
        for (unsigned tries = 1; !try_lock(); ++tries) {
            if (tries % spins_per_yield == 0) std::this_thread::yield();
#if defined(__x86_64__)
            __builtin_ia32_pause();
#endif
        }
    }

    void unlock() { locked_.store(false, std::memory_order_release); }

private:
    static constexpr unsigned spins_per_yield = 64;

    std::atomic<bool> locked_ = false;  // publishes what the last holder wrote
};

// For sections of well under a microsecond, where sleeping would cost more than the wait.
using SpinLock = numa::Lock<Spinning>;

// Says which thread may step a worker or a manager. One that finds it shut does something else.
class Gate {
public:
    bool try_lock() {
        return !shut_.load(std::memory_order_relaxed) && !shut_.exchange(true, std::memory_order_acquire);
    }
    void unlock() { shut_.store(false, std::memory_order_release); }

private:
    Atomic<bool> shut_ = false;  // publishes what the last holder wrote
};

// A value without padding that one thread at a time may set, and that any may read without writing: a
// sequence lock.
template <class T>
class Published {
public:
    explicit Published(const T& value) { set(value); }

    // Changes with the value.
    std::uint64_t version() const { return version_.load(std::memory_order_acquire); }

    T get() const {
        while (true) {
            const std::uint64_t before = version();
            const Words words = read();
            if (before % 2 == 0 && version_.load(std::memory_order_relaxed) == before)
                return std::bit_cast<T>(words);
            std::this_thread::yield();
        }
    }

    void set(const T& value) {
        const auto words = std::bit_cast<Words>(value);
        if (words == read()) return;
        const std::uint64_t version = version_.load(std::memory_order_relaxed);
        version_.store(version + 1, std::memory_order_relaxed);
        for (std::size_t i = 0; i < words.size(); ++i) words_[i].store(words[i], std::memory_order_release);
        version_.store(version + 2, std::memory_order_release);
    }

private:
    using Words = std::array<std::uint64_t, sizeof(T) / sizeof(std::uint64_t)>;

    Words read() const {
        Words words;
        for (std::size_t i = 0; i < words.size(); ++i) words[i] = words_[i].load(std::memory_order_acquire);
        return words;
    }

    // An even version publishes the words, and each word the odd version before it.
    Atomic<std::uint64_t> version_ = 0;
    std::array<Atomic<std::uint64_t>, std::tuple_size_v<Words>> words_{};
};

}  // namespace weft::kernel
