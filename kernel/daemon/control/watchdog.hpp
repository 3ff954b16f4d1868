// A thread on each rank that says what holds GVT when it stands still. It never calls MPI or waits for the
// engine, so it speaks even when no other thread can. On rank 0 it also ends a job that
// cannot hear `ctl stop`. It runs for as long as the object lives.
#pragma once

#include "kernel/core/faults/fault_trap.hpp"
#include "kernel/daemon/control/run_control.hpp"
#include "kernel/daemon/process/helper_thread.hpp"
#include "kernel/daemon/process/log.hpp"

namespace weft::kernel {

class Watchdog {
public:
    Watchdog(const Job& job, const RunControl& control, Log& log);

private:
    // A value, and when it was first seen.
    template <class T>
    struct Held {
        T value{};
        Nanos since = steady_now();

        void see(const T& seen, Nanos now) {
            if (!(std::exchange(value, seen) == seen)) since = now;
        }
    };

    void look(Nanos now);
    void enforce_stop(const RunControl::Status& status, Nanos now);
    std::string cause(const RunControl::Status& status, Nanos lasting_since) const;
    std::string lp_name(LpId lp) const;

    const Job& job_;
    const RunControl& control_;
    Log& log_;
    Held<Time> time_;
    Held<Key> key_;
    Held<std::uint64_t> rounds_;
    Nanos excused_at_{};  // when the run was last seen to be paused, checkpointing, starting or ending
    std::vector<Held<std::optional<CurrentHandler::Call>>> handlers_;
    Nanos next_warning_{};  // as a length of the stall
    Nanos longest_round_{};
    Nanos unheard_since_{};  // a request to stop
    std::optional<HelperThread> thread_;
};

}  // namespace weft::kernel
