// How a thread with nothing to do waits: it yields at first, and sleeps once the lull has lasted.
// It never spins without yielding, for there may be more threads than cores.
#pragma once

#include <algorithm>
#include <chrono>
#include <thread>

namespace weft::comm {

class Backoff {
public:
    void reset() {
        idle_ = 0;
        slept_ = {};
    }

    void pause() {
        if (const auto nap = next_nap(); nap.count() == 0)
            std::this_thread::yield();
        else
            std::this_thread::sleep_for(nap);
    }

    // Zero for a yield.
    std::chrono::microseconds next_nap() {
        if (idle_ < yields_before_sleep) {
            ++idle_;
            return {};
        }
        const auto nap = std::clamp(slept_ / naps_per_lull, shortest_nap, longest_nap);
        slept_ += nap;
        return nap;
    }

private:
    // About a millisecond of yields, against which oversleeping by one nap costs little.
    static constexpr unsigned yields_before_sleep = 2000;
    static constexpr std::chrono::microseconds shortest_nap{100};
    // Naps grow with the lull, so oversleeping adds a few percent to it and a paused run is all but idle.
    static constexpr int naps_per_lull = 32;
    static constexpr std::chrono::microseconds longest_nap{5000};

    unsigned idle_ = 0;
    std::chrono::microseconds slept_{};
};

}  // namespace weft::comm
