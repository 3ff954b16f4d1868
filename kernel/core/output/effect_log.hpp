// What events did to the outside world, held back until GVT passes them.
//
// A worker appends its effects before it releases its shard, so the log has all those below GVT.
// Any thread may append; one at a time may commit.
#pragma once

#include <atomic>
#include <mutex>
#include <string>
#include <vector>

#include "kernel/base/common.hpp"

namespace weft::kernel {

// The effects of one execution of an event; or, if `retracted`, the news that it was rolled back.
struct Effect {
    Key key;
    LpId lp;
    bool retracted = false;
    std::string output{};
    std::string trace{};
    std::vector<std::function<void()>> hooks{};

    std::size_t bytes() const {
        return sizeof(Effect) + output.size() + trace.size() + hooks.size() * sizeof(hooks[0]);
    }
};

class EffectLog {
public:
    // Empties `effects`.
    void append(std::vector<Effect>& effects);

    // Runs the commit hooks of the events before `gvt`, in event order, and returns their output for
    // the OutputMerger. It holds `hook_lock`, if there is one, during each event's hooks.
    Bytes commit(const Key& gvt, std::mutex* hook_lock = nullptr);

    // Those that the last commit() left, and that have not been rolled back.
    std::span<const Effect> waiting();

    // Whether commits have fallen so far behind, say on a slow disk, that the workers should hold off.
    bool congested() const;

private:
    void sort_out(std::vector<Effect>::iterator first);

    std::atomic<std::size_t> arrived_bytes_ = 0;  // a count for throttling; the mutex publishes the effects
    std::size_t sort_out_at_ = 0;
    std::mutex mutex_;
    std::vector<Effect> arrived_;
    std::vector<Effect> waiting_;
};

}  // namespace weft::kernel
