// A thread on each rank that says what holds GVT when it stands still. It never calls MPI or waits for the
// engine, so it speaks even when no other thread can. It keeps the watch over handlers too, and runs for as
// long as the object lives.
#pragma once

#include <thread>

#include "kernel/daemon/control/containment.hpp"
#include "kernel/daemon/control/run_control.hpp"
#include "kernel/daemon/process/log.hpp"
#include "kernel/daemon/process/wake_up.hpp"

namespace weft::kernel {

class Watchdog {
public:
    Watchdog(const Job& job, const RunControl& control, Containment& containment, Log& log);
    Watchdog(const Watchdog&) = delete;
    Watchdog& operator=(const Watchdog&) = delete;
    ~Watchdog();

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

    void watch();
    void look(Nanos now);
    std::string cause(const RunControl::Status& status, Nanos lasting_since) const;
    std::string lp_name(LpId lp) const;

    const Job& job_;
    const RunControl& control_;
    Containment& containment_;
    Log& log_;
    Held<Time> time_;
    Held<Key> key_;
    Held<std::uint64_t> rounds_;
    Held<int> holder_;
    Nanos excused_at_{};  // when the run was last seen to be paused, checkpointing, starting or ending
    std::vector<Held<std::optional<CurrentHandler::Call>>> handlers_;
    Nanos next_warning_{};  // as a length of the stall
    WakeUp wake_up_;
    std::thread thread_;
};

}  // namespace weft::kernel
