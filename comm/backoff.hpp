// How a thread with nothing to do waits: it yields at first, and sleeps once the lull has lasted.
// It never spins without yielding, for there may be more threads than cores.
#pragma once

#include <chrono>
#include <thread>

namespace weft::comm {

class Backoff {
public:
    void reset() { idle_ = 0; }

    void pause() {
        if (idle_ < yields_before_sleep) {
            ++idle_;
            std::this_thread::yield();
        } else {
            std::this_thread::sleep_for(nap);
        }
    }

private:
    // About a millisecond of yields, against which oversleeping by one nap costs little.
    static constexpr unsigned yields_before_sleep = 2000;
    static constexpr std::chrono::microseconds nap{100};

    unsigned idle_ = 0;
};

}  // namespace weft::comm
