// A rank's fault traps, one for each worker, and the watch over their handlers. It has a speculative handler
// abandoned once that has run for much longer than any that returned; and when the run is to stop, it ends
// the process rather than wait for ever. The watch has a thread of its own, which never allocates or logs.
#pragma once

#include <deque>

#include "kernel/core/faults/fault_trap.hpp"
#include "kernel/daemon/control/run_control.hpp"
#include "kernel/daemon/process/helper_thread.hpp"

namespace weft::kernel {

class Containment {
public:
    // An `embedded` run leaves the program's signals alone, unless the settings ask.
    Containment(const Settings& settings, const RunControl& control, int rank, bool embedded);

    std::deque<FaultTrap>& traps() { return traps_; }

private:
    // The call of a handler that has lasted since the last look, or the recovery from a fault.
    struct Call {
        Nanos lasted{};
        Nanos since_stop{};
        Nanos cpu_at_first{};
        Nanos recovering{};
        std::uint64_t faults_before = 0;
    };

    void look(bool stopping);

    const bool defers_to_debugger_;
    std::deque<FaultTrap> traps_;
    std::vector<Call> calls_;
    Nanos last_look_ = steady_now();
    Nanos longest_{};  // of the calls that returned
    std::optional<HelperThread> thread_;
};

}  // namespace weft::kernel
