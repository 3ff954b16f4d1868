// Shows which event's handler a worker is in, so that another thread can say what holds GVT back even
// when the handler never returns. The worker shows and hides; one other thread may mark; any may look.
#pragma once

#include <atomic>
#include <optional>

#include "kernel/base/common.hpp"

namespace weft::kernel {

class CurrentHandler {
public:
    struct Call {
        LpId lp;
        float time;

        friend bool operator==(const Call&, const Call&) = default;
    };

    void show(LpId lp, Time time) {
        shown_.store(std::bit_cast<std::uint64_t>(Call{lp, static_cast<float>(time)}),
                     std::memory_order_relaxed);
    }

    void hide() { shown_.store(hidden, std::memory_order_relaxed); }

    std::optional<Call> look() const {
        const std::uint64_t shown = shown_.load(std::memory_order_relaxed);
        return shown == hidden ? std::nullopt : std::optional(std::bit_cast<Call>(shown & ~marked));
    }

    // A mark lasts until the handler returns, which tells one long call from many alike.
    void mark() {
        std::uint64_t shown = shown_.load(std::memory_order_relaxed);
        shown_.compare_exchange_strong(shown, shown | marked, std::memory_order_relaxed);
    }

    bool is_marked() const {
        const std::uint64_t shown = shown_.load(std::memory_order_relaxed);
        return shown != hidden && (shown & marked) != 0;
    }

private:
    static constexpr std::uint64_t hidden = ~std::uint64_t{0};
    static constexpr std::uint64_t marked = std::uint64_t{1} << 31;  // which no LP's id has

    std::atomic<std::uint64_t> shown_ = hidden;  // publishes only itself
};

}  // namespace weft::kernel
