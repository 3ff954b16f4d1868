// A lock for sections of well under a microsecond, where sleeping would cost more than the wait. It
// yields after a short spin, for the holder may be waiting for this very core.
#pragma once

#include <atomic>
#include <thread>

namespace weft::kernel {

class SpinLock {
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

}  // namespace weft::kernel
