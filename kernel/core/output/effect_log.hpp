// What events did to the outside world, held back until GVT passes them.
//
// A worker appends its effects before it releases its shard, so the log has all those below GVT.
// It sorts them first, and a commit looks only at the front of each such run. Any thread may append; one at
// a time may call the rest.
#pragma once

#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "kernel/base/common.hpp"
#include "kernel/base/sync.hpp"

namespace weft::kernel {

// The effects of one execution of an event; or, if `retracted`, the news that it was rolled back.
struct Effect {
    Key key;
    LpId lp;
    bool retracted = false;
    std::string output{};
    std::string trace{};
    Bytes rows{};  // each the place of its table, then its text
    std::vector<std::function<void()>> hooks{};

    std::size_t bytes() const {
        return sizeof(Effect) + output.size() + trace.size() + rows.size() + hooks.size() * sizeof(hooks[0]);
    }
};

class EffectLog {
public:
    explicit EffectLog(unsigned lanes = 1) : lanes_(lanes) {}

    // Empties `effects`. Between two commits, those of one LP must all take the same lane.
    void append(std::vector<Effect>& effects, unsigned lane = 0);

    // Runs the commit hooks of the events before `gvt`, in event order, and returns their output for
    // the OutputMerger. It holds `hook_lock`, if there is one, during each event's hooks.
    Bytes commit(const Key& gvt, std::mutex* hook_lock = nullptr);

    // Those that have been neither committed nor rolled back.
    std::span<const Effect> waiting();

    // Whether commits have fallen so far behind, say on a slow disk, that the workers should hold off.
    bool congested() const { return congested_.load(std::memory_order_relaxed); }

private:
    // What one append brought, in event order.
    struct Run {
        std::vector<Effect> effects;
        std::size_t next = 0;
        std::uint64_t arrival = 0;

        const Key& front() const { return effects[next].key; }
    };

    struct alignas(cache_line) Lane {
        Atomic<std::size_t> bytes = 0;  // of its runs; the mutex publishes those
        numa::Mutex mutex{"effect log"};
        std::vector<Run> runs;
        std::size_t retractions = 0;
    };

    static bool later(const Run& a, const Run& b) { return b.front() < a.front(); }

    void collect();
    void push(Run run);
    std::vector<Effect> take_before(const std::optional<Key>& gvt);
    void compact();

    std::vector<Lane> lanes_;
    Atomic<bool> congested_ = false;  // a hint

    alignas(cache_line) std::vector<Run> waiting_;  // a heap
    std::size_t waiting_effects_ = 0;
    std::size_t retractions_ = 0;  // among those
    std::uint64_t arrivals_ = 0;
};

}  // namespace weft::kernel
