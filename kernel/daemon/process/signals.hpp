// Turns SIGUSR1, SIGTERM and SIGINT into a flag. They are blocked in every thread and read by one of its
// own, so no library's handler can take them and no system call is interrupted. Create it on the main thread,
// before MPI or anything else starts a thread. They stay blocked afterwards, so that a late one cannot change
// the exit code.
#pragma once

#include <atomic>

#include "kernel/daemon/process/helper_thread.hpp"

namespace weft::kernel {

class Signals {
public:
    Signals();

    const std::atomic<bool>& received() const { return received_; }

private:
    void listen(const HelperThread& thread);

    Descriptor pending_;
    std::atomic<bool> received_ = false;  // publishes only itself
    HelperThread thread_;
};

}  // namespace weft::kernel
