// The part of Builder that spreads a large input over ranks and threads.
#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "weft/builder.hpp"

namespace weft {

TextReader Builder::open(const std::string& path) const {
    return services_.open ? services_.open(path) : TextReader(read(path));
}

bool Builder::holds(LpId lp) const {
    // It publishes only itself, and is written once so that the threads can share its cache line.
    if (const std::atomic_ref fixed(lps_are_fixed_); !fixed.load(std::memory_order_relaxed))
        fixed.store(true, std::memory_order_relaxed);
    if (lp >= blueprint_.lp_count)
        throw std::logic_error("called holds(" + std::to_string(lp) + "), but the model has " +
                               std::to_string(blueprint_.lp_count) + " LPs");
    return !services_.holds || services_.holds(lp, blueprint_.lp_count);
}

void Builder::check_can_add() const {
    if (lps_are_fixed_)
        throw std::logic_error("called add() after holds(), whose answer depends on the number of LPs");
}

// Indices are taken in order, so all below one that fails have been begun, and those above it may be left.
void Builder::in_parallel(std::size_t count, const std::function<void(std::size_t)>& work) const {
    std::atomic<std::size_t> next = 1;     // publishes only itself
    std::atomic<std::size_t> end = count;  // the same: the lowest that has failed
    std::mutex failing;
    std::exception_ptr failure;
    const auto work_from = [&](std::size_t index) {
        try {
            for (; index < end; index = next++) work(index);
        } catch (...) {
            const std::lock_guard lock(failing);
            if (index > end) return;
            end = index;
            failure = std::current_exception();
        }
    };
    {
        std::vector<std::jthread> helpers;
        try {
            while (helpers.size() + 1 < std::min<std::size_t>(services_.threads, count))
                helpers.emplace_back([&] { work_from(next++); });
        } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer threads do the same work
        }
        work_from(0);
    }
    if (failure) std::rethrow_exception(failure);
}

}  // namespace weft
