// Compares a rank's memory with --memory-limit. Free blocks in the arenas do not count, since events
// will use them before the rank takes more. One thread at a time may call it; check_start() any.
#pragma once

#include "kernel/core/job/job.hpp"

namespace weft::kernel {

class MemoryGuard {
public:
    explicit MemoryGuard(const Job& job) : job_(job), limit_(limit_of(job)) {}

    // Measures anew if the last figure is old.
    void poll(Nanos now);

    // Measures after giving back to the system what can be.
    void trim();

    std::uint64_t resident() const { return resident_; }
    std::uint64_t headroom() const { return limit_ - std::min(used_, limit_); }
    bool is_tight() const { return headroom() < limit_ / 8; }
    bool is_over() const { return used_ > limit_; }

    // Throws if the LPs are over the limit before the run has begun, so that it need not be reached.
    static void check_start(const Job& job, Slot started);

    // The failure of a run whose committed state is over the limit, on some rank.
    static std::string complaint(const Job& job, std::uint64_t resident, Time gvt);

private:
    static std::uint64_t limit_of(const Job& job);
    void measure();

    const Job& job_;
    std::uint64_t limit_;
    std::uint64_t resident_ = 0;
    std::uint64_t used_ = 0;
    Nanos next_poll_{};
};

}  // namespace weft::kernel
