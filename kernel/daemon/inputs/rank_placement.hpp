// Which LPs --partition gives to this rank. Every rank makes one before the model is built, inside
// agree_on(). Any thread may then call it, always with the same number of LPs.
#pragma once

#include <atomic>
#include <mutex>
#include <optional>

#include "kernel/base/settings.hpp"
#include "kernel/core/placement/placement.hpp"
#include "kernel/daemon/inputs/inputs.hpp"

namespace weft::kernel {

class RankPlacement {
public:
    RankPlacement(const Settings& settings, const comm::Communicator& ranks, Inputs& inputs);

    const Placement& of(LpId lps);

    // Whether the LP may ever run here.
    bool holds(LpId lp, LpId lps);

private:
    const int rank_;
    const int ranks_;
    const bool round_robin_;
    const bool holds_all_;
    std::optional<TextFile> file_;

    std::mutex placing_;
    std::atomic<bool> placed_ = false;  // publishes the next
    std::optional<Placement> placement_;
};

}  // namespace weft::kernel
