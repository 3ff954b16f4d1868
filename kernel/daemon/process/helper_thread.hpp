// A named thread that runs for as long as the object lives. It sleeps in poll(), which the destructor ends
// at once, so that it never delays an exit. Declare it after all that it uses.
#pragma once

#include <poll.h>
#include <pthread.h>
#include <sys/eventfd.h>

#include <optional>
#include <thread>

#include "kernel/base/common.hpp"
#include "kernel/base/descriptor.hpp"

namespace weft::kernel {

class HelperThread {
public:
    // `work` is to return once wait() says false.
    HelperThread(const char* name, const std::function<void(const HelperThread&)>& work)
        : stop_(::eventfd(0, EFD_CLOEXEC)) {
        if (!stop_) throw std::runtime_error(cannot("make", "an eventfd"));
        thread_ = std::jthread([this, name, work] {
            pthread_setname_np(pthread_self(), name);
            work(*this);
        });
    }
    ~HelperThread() { ::eventfd_write(stop_.get(), 1); }

    // Sleeps until `timeout` has passed, if there is one, or `descriptor` can be read. False once the thread
    // is to stop. It does not allocate.
    bool wait(std::optional<Nanos> timeout, int descriptor = -1) const {
        std::array<pollfd, 2> watched = {{{stop_.get(), POLLIN, 0}, {descriptor, POLLIN, 0}}};
        const auto milliseconds =
            timeout ? std::chrono::ceil<std::chrono::milliseconds>(*timeout).count() : -1;
        ::poll(watched.data(), watched.size(), static_cast<int>(milliseconds));
        return watched.front().revents == 0;
    }

    // Readable once the thread is to stop, for work that has a poll() of its own.
    int stop_descriptor() const { return stop_.get(); }

private:
    Descriptor stop_;
    std::jthread thread_;
};

}  // namespace weft::kernel
