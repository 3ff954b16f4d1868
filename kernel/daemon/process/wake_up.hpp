// Ends the poll() of a helper thread at once, so that it never delays an exit. Any thread may ring it.
#pragma once

#include <poll.h>
#include <sys/eventfd.h>

#include "kernel/base/common.hpp"
#include "kernel/base/descriptor.hpp"

namespace weft::kernel {

class WakeUp {
public:
    WakeUp() : event_(::eventfd(0, EFD_CLOEXEC)) {
        if (!event_) throw std::runtime_error(cannot("make", "an eventfd"));
    }

    int descriptor() const { return event_.get(); }
    void ring() const { ::eventfd_write(event_.get(), 1); }

    // Whether it has rung, or does within `patience`.
    bool rings_within(Nanos patience) const {
        pollfd watched{event_.get(), POLLIN, 0};
        const auto milliseconds = std::chrono::ceil<std::chrono::milliseconds>(patience).count();
        return ::poll(&watched, 1, static_cast<int>(milliseconds)) > 0;
    }

private:
    Descriptor event_;
};

}  // namespace weft::kernel
