#include "kernel/daemon/process/signals.hpp"

#include <pthread.h>
#include <sys/signalfd.h>

#include <csignal>
#include <optional>

namespace weft::kernel {

namespace {

// Sooner than this, a second SIGINT is the same keystroke passed on by a launcher or a wrapper.
constexpr Nanos least_sigint_gap = std::chrono::seconds(1);

sigset_t signal_set(std::initializer_list<int> numbers) {
    sigset_t set;
    sigemptyset(&set);
    for (const int number : numbers) sigaddset(&set, number);
    return set;
}

void die_of_sigint() {
    const sigset_t set = signal_set({SIGINT});
    std::signal(SIGINT, SIG_DFL);
    pthread_sigmask(SIG_UNBLOCK, &set, nullptr);
    std::raise(SIGINT);
}

// Returns the descriptor from which they can be read.
Descriptor block_stop_signals() {
    // A write then fails, and its error names the file.
    std::signal(SIGXFSZ, SIG_IGN);
    std::signal(SIGPIPE, SIG_IGN);
    const sigset_t set = signal_set({SIGUSR1, SIGTERM, SIGINT});
    Descriptor pending(::signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC));
    if (!pending) throw std::runtime_error(cannot("make", "a signalfd"));
    pthread_sigmask(SIG_BLOCK, &set, nullptr);
    return pending;
}

}  // namespace

Signals::Signals()
    : pending_(block_stop_signals()), thread_("weft-signals", std::bind_front(&Signals::listen, this)) {}

void Signals::listen(const HelperThread& thread) {
    std::optional<Nanos> first_sigint;
    while (thread.wait(std::nullopt, pending_.get())) {
        signalfd_siginfo signal{};
        if (::read(pending_.get(), &signal, sizeof signal) <= 0) continue;
        received_.store(true, std::memory_order_relaxed);
        if (signal.ssi_signo != SIGINT) continue;
        if (!first_sigint) first_sigint = steady_now();
        if (steady_now() - *first_sigint >= least_sigint_gap) die_of_sigint();
    }
}

}  // namespace weft::kernel
