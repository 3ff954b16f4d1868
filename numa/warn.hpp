// How numa/ reports what the system refused, without depending on a logger.
// A refusal costs speed, never the run. Any thread may raise a warning, so the callback must be thread-safe.
#pragma once

#include <atomic>
#include <functional>
#include <string>
#include <utility>

namespace weft::numa {

using Warn = std::function<void(const std::string&)>;

// Passes on the first message only. An empty callback drops that one too.
class WarnOnce {
public:
    explicit WarnOnce(Warn warn) : warn_(std::move(warn)) {}

    void operator()(const std::string& message) {
        if (!spent_.exchange(true, std::memory_order_relaxed) && warn_) warn_(message);
    }

private:
    Warn warn_;
    std::atomic<bool> spent_{false};  // Picks the one thread that warns; publishes nothing.
};

}  // namespace weft::numa
