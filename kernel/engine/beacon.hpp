// Shows which event a worker has in hand, so that another thread can say what holds GVT back even
// when the worker never returns. One thread writes; any may read.
#pragma once

#include <atomic>
#include <optional>

#include "kernel/common.hpp"

namespace weft::kernel {

class alignas(cache_line) Beacon {
public:
    struct Sighting {
        LpId lp;
        float time;

        friend bool operator==(const Sighting&, const Sighting&) = default;
    };

    void show(LpId lp, Time time) {
        shown_.store(std::bit_cast<std::uint64_t>(Sighting{lp, static_cast<float>(time)}),
                     std::memory_order_relaxed);
    }

    void hide() { shown_.store(hidden, std::memory_order_relaxed); }

    std::optional<Sighting> look() const {
        const std::uint64_t shown = shown_.load(std::memory_order_relaxed);
        return shown == hidden ? std::nullopt : std::optional(std::bit_cast<Sighting>(shown));
    }

private:
    static constexpr std::uint64_t hidden = ~std::uint64_t{0};

    std::atomic<std::uint64_t> shown_ = hidden;  // publishes only itself
};

}  // namespace weft::kernel
