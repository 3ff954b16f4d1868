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

}  // namespace

Signals::Signals() {
    // A write then fails, and its error names the file.
    std::signal(SIGXFSZ, SIG_IGN);
    std::signal(SIGPIPE, SIG_IGN);
    const sigset_t set = signal_set({SIGUSR1, SIGTERM, SIGINT});
    pending_ = Descriptor(::signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC));
    if (!pending_) throw std::runtime_error(cannot("make", "a signalfd"));
    pthread_sigmask(SIG_BLOCK, &set, nullptr);
    thread_ = std::thread([this] { listen(); });
}

Signals::~Signals() {
    wake_up_.ring();
    thread_.join();
}

void Signals::listen() {
    pthread_setname_np(pthread_self(), "weft-signals");
    std::optional<Nanos> first_sigint;
    std::array<pollfd, 2> watched = {{{wake_up_.descriptor(), POLLIN, 0}, {pending_.get(), POLLIN, 0}}};
    while (watched.front().revents == 0) {
        ::poll(watched.data(), watched.size(), -1);
        signalfd_siginfo signal{};
        if (::read(pending_.get(), &signal, sizeof signal) <= 0) continue;
        received_.store(true, std::memory_order_relaxed);
        if (signal.ssi_signo != SIGINT) continue;
        if (!first_sigint) first_sigint = steady_now();
        if (steady_now() - *first_sigint >= least_sigint_gap) die_of_sigint();
    }
}

}  // namespace weft::kernel
