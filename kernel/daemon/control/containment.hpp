// A rank's fault traps, one for each worker, and the watch over their handlers. It has a speculative handler
// abandoned once that has run for much longer than any that returned; and when the run is to stop, it ends
// the process rather than wait for ever. One thread at a time may call look().
#pragma once

#include <deque>

#include "kernel/base/settings.hpp"
#include "kernel/core/faults/fault_trap.hpp"

namespace weft::kernel {

class Containment {
public:
    // How often look() wants to be called. An endless loop costs a few of these.
    static constexpr Nanos period = std::chrono::milliseconds(10);

    // An `embedded` run leaves the program's signals alone, unless the settings ask.
    Containment(const Settings& settings, int rank, bool embedded);

    bool is_on() const { return signals_.has_value(); }
    std::deque<FaultTrap>& traps() { return traps_; }

    void look(bool stopping);

private:
    // The call of a handler that has lasted since the last look, or the recovery from a fault.
    struct Call {
        Nanos lasted{};
        Nanos since_stop{};
        Nanos cpu_at_first{};
        Nanos recovering{};
        std::uint64_t faults_before = 0;
    };

    const bool defers_to_debugger_;
    std::optional<FaultSignals> signals_;
    std::deque<FaultTrap> traps_;
    std::vector<Call> calls_;
    Nanos last_look_ = steady_now();
    Nanos longest_{};  // of the calls that returned
};

}  // namespace weft::kernel
