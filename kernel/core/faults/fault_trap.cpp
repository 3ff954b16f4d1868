#include "kernel/core/faults/fault_trap.hpp"

#include <fmt/format.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <mutex>

namespace weft::kernel {

namespace {

struct FaultSignal {
    int number;
    const char* name;
    const char* cause;
};

constexpr std::array fault_signals = {
    FaultSignal{SIGSEGV, "SIGSEGV", "a bad memory access"},
    FaultSignal{SIGBUS, "SIGBUS", "a bad memory access"},
    FaultSignal{SIGFPE, "SIGFPE", "an integer division by zero or an overflow"},
    FaultSignal{SIGABRT, "SIGABRT", "a call of abort()"},
    FaultSignal{SIGILL, "SIGILL", "an illegal instruction"},
    FaultSignal{SIGTRAP, "SIGTRAP", "a trap instruction"},
};

// Programs have next to no use for it, and by default it does nothing.
constexpr int interrupt_signal = SIGURG;

// Nothing is mapped this close to null, so a write that faults here is not the end of a run of wild ones.
constexpr std::uintptr_t near_null = std::uintptr_t{1} << 22;

// A signal handler has no argument to find these by.
thread_local FaultTrap* own_trap = nullptr;
thread_local volatile int held_locks = 0;    // that were taken since attempt() began
std::atomic<FaultTrap*> any_trap = nullptr;  // for threads with none; publishes only itself
std::mutex installation;                     // guards the two below
int installations = 0;
std::array<struct sigaction, NSIG> earlier_actions;

const FaultSignal& fault_signal(int number) {
    return *std::ranges::find(fault_signals, number, &FaultSignal::number);
}

// Text that is put together with no allocation.
class FixedText {
public:
    template <class... Args>
    void add(fmt::format_string<Args...> format, Args&&... args) {
        const std::size_t room = text_.size() - size_;
        size_ += std::min(
            fmt::format_to_n(text_.data() + size_, room, format, std::forward<Args>(args)...).size, room);
    }

    void add_event(const Envelope& event, std::string_view lp_type, std::string_view event_type) {
        add("LP {} ({:.300}) at time {}, ", event.receiver, lp_type, event.key.time);
        if (event.kind() < kinds::first_reserved)
            add("handling {:.300} from LP {}", event_type, event.key.sender());
        else
            add("{}", event.kind() == FaultTrap::starting ? "starting" : "finishing");
    }

    std::string_view view() const { return {text_.data(), size_}; }

private:
    std::array<char, 2048> text_;
    std::size_t size_ = 0;
};

void die_of(int signal) {
    std::signal(signal, SIG_DFL);
    std::raise(signal);
}

}  // namespace

std::string Fault::text() const {
    return fmt::format("{}, from {}", fault_signal(signal).name,
                       assertion[0] != 0 ? assertion.data() : cause);
}

void FaultTrap::install_handlers() {
    const std::lock_guard lock(installation);
    if (installations++ != 0) return;
    InterruptedCode::prepare();
    struct sigaction action{};
    sigemptyset(&action.sa_mask);
    sigaddset(&action.sa_mask, interrupt_signal);
    action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART | SA_NODEFER;
    action.sa_sigaction = on_fault;
    for (const FaultSignal& signal : fault_signals)
        ::sigaction(signal.number, &action, &earlier_actions[signal.number]);
    action.sa_sigaction = on_interrupt;
    ::sigaction(interrupt_signal, &action, &earlier_actions[interrupt_signal]);
}

void FaultTrap::restore_handlers() {
    const std::lock_guard lock(installation);
    if (--installations != 0) return;
    for (const FaultSignal& signal : fault_signals)
        ::sigaction(signal.number, &earlier_actions[signal.number], nullptr);
    ::sigaction(interrupt_signal, &earlier_actions[interrupt_signal], nullptr);
}

FaultTrap::FaultTrap(bool armed, int rank) : armed_(armed), rank_(rank) {
    if (!armed) return;
    install_handlers();
    any_trap.store(this, std::memory_order_relaxed);
}

FaultTrap::~FaultTrap() {
    FaultTrap* self = this;
    any_trap.compare_exchange_strong(self, nullptr, std::memory_order_relaxed);
    if (own_trap == this) own_trap = nullptr;
    if (armed_) restore_handlers();
}

FaultTrap::Thread::Thread(FaultTrap& trap) : trap_(trap), nested_(trap.stack_.has_value()) {
    if (!trap.armed_ || nested_) return;
    trap.stack_.emplace();
    own_trap = &trap;
    clockid_t clock = CLOCK_MONOTONIC;
    ::pthread_getcpuclockid(::pthread_self(), &clock);
    trap.cpu_clock_.store(clock, std::memory_order_relaxed);
    trap.thread_.store(static_cast<pid_t>(::syscall(SYS_gettid)), std::memory_order_relaxed);
}

FaultTrap::Thread::~Thread() {
    if (nested_) return;
    trap_.thread_.store(0, std::memory_order_relaxed);
    trap_.stack_.reset();
}

void FaultTrap::watch(const Blueprint& model) {
    model_ = &model;
    if (!armed_ || model.lp_types.empty()) return;
    lp_names_.clear();
    event_names_.clear();
    for (const detail::LpType& type : model.lp_types) lp_names_.push_back(type.tag->name());
    for (const detail::EventType& type : model.event_types) event_names_.push_back(type.tag->name());
    model_code_ = code_around(reinterpret_cast<std::uintptr_t>(model.lp_types.front().copy));
}

const Fault* FaultTrap::attempt(void (*work)(void*), void* argument) {
    if (!armed_) {
        work(argument);
        return nullptr;
    }
    struct Scope {
        sigjmp_buf*& escape;
        ~Scope() { escape = nullptr; }
    } const scope{escape_};
    sigjmp_buf escape;
    if (sigsetjmp(escape, 0) != 0) {
        if (stack_) stack_->close_reserve();
        return &fault_;
    }
    own_trap = this;
    held_locks = 0;
    escape_ = &escape;
    fault_.assertion[0] = 0;
    work(argument);
    return nullptr;
}

// If the fault has left the allocator locked, this never returns, and the watching thread ends the process.
void FaultTrap::recovered() {
    constexpr std::size_t past_the_thread_cache = 4096;
    void* volatile probe = ::operator new(past_the_thread_cache);
    ::operator delete(probe);
    recovering_.store(false, std::memory_order_relaxed);
}

std::string FaultTrap::describe(const Envelope& handled) const {
    FixedText text;
    text.add_event(handled, model_->lp_types[model_->group_of(handled.receiver).type].tag->name(),
                   handled.kind() < kinds::first_reserved ? model_->event_tags[handled.kind()]->name() : "");
    return std::string(text.view());
}

Nanos FaultTrap::cpu_time() const {
    timespec time{};
    ::clock_gettime(cpu_clock_.load(std::memory_order_relaxed), &time);
    return std::chrono::seconds(time.tv_sec) + Nanos(time.tv_nsec);
}

void FaultTrap::interrupt(std::int64_t order) {
    order_.store(order, std::memory_order_relaxed);
    if (const pid_t thread = thread_.load(std::memory_order_relaxed))
        ::syscall(SYS_tgkill, ::getpid(), thread, interrupt_signal);
}

bool FaultTrap::note_assertion(const char* condition, const char* file, unsigned line) {
    if (own_trap == nullptr || !own_trap->is_in_handler()) return false;
    auto& text = own_trap->fault_.assertion;
    *fmt::format_to_n(text.data(), text.size() - 1, "assert({:.200}) at {}:{}", condition, file, line).out =
        0;
    return true;
}

void FaultTrap::count_locks(int change) { held_locks = held_locks + change; }

void FaultTrap::on_fault(int signal, siginfo_t* info, void* context) {
    const bool sent_by_another = info->si_code <= 0 && info->si_pid != ::getpid();
    if (sent_by_another) return die_of(signal);
    InterruptedCode::escape_walk();
    if (own_trap != nullptr && own_trap->is_in_handler())
        return own_trap->contain(*info, InterruptedCode(context));
    if (const FaultTrap* trap = own_trap != nullptr ? own_trap : any_trap.load(std::memory_order_relaxed))
        trap->write_last_line(signal, "after it, outside any handler, as when one has made a wild write");
    die_of(signal);
}

void FaultTrap::contain(const siginfo_t& info, InterruptedCode code) {
    if (stepping_ && info.si_signo == SIGTRAP) {
        if (may_leave(code)) leave(code);
        return;
    }
    fault_.signal = info.si_signo;
    fault_.cause = fault_signal(info.si_signo).cause;
    const bool bad_access = (info.si_signo == SIGSEGV || info.si_signo == SIGBUS) && info.si_code > 0;
    const char* spreading = nullptr;
    if (bad_access && stack_ && stack_->is_exhausted(code.stack_pointer())) {
        fault_.cause = "a stack overflow";
        if (may_leave(code)) leave(code);
        // A recursion that allocates runs out inside the allocator, which may hold a lock.
        stepping_ = stack_->open_reserve() && code.single_step();
        if (stepping_) return;
        spreading = "from a stack overflow inside a library";
    } else if (code.is_in_allocator()) {
        fault_.cause = "inside the allocator";
        spreading = "inside the allocator";
    } else if (bad_access && info.si_code != SI_KERNEL && code.was_writing() &&
               reinterpret_cast<std::uintptr_t>(info.si_addr) + near_null >= 2 * near_null) {
        fault_.cause = "a wild write";
        spreading = "from a wild write";
    } else if (held_locks > 0) {
        spreading = "under a lock or in a static's initialiser";
    }
    left_a_lock |= held_locks > 0;
    if (spreading == nullptr || !is_speculative()) leave(code);
    write_last_line(info.si_signo, spreading);
    ::_exit(1);
}

void FaultTrap::on_interrupt(int /*signal*/, siginfo_t* /*info*/, void* context) {
    if (own_trap == nullptr) return;
    FaultTrap& trap = *own_trap;
    const std::int64_t order = trap.order_.exchange(0, std::memory_order_relaxed);
    const bool stuck = trap.handler.is_marked() && trap.event.kind() != finishing;
    if (order < 0 && (stuck || trap.is_recovering())) {
        if (stuck)
            trap.write_last_line(0, "the handler has not returned, though the run was told to stop");
        else
            trap.write_last_line(trap.fault_.signal, "and the allocator has been stuck since");
        ::_exit(1);
    }
    const InterruptedCode code(context);
    if (order <= 0 || !stuck || !trap.is_in_handler() || !trap.is_speculative() || !trap.may_abandon ||
        trap.stepping_ || !trap.may_leave(code))
        return;
    trap.fault_.signal = 0;
    trap.fault_.lasted = Nanos(order);
    trap.leave(code);
}

// Only the model's own code is known to hold no lock but those that are counted.
bool FaultTrap::may_leave(const InterruptedCode& code) const {
    return kernel_calls_ == 0 && held_locks <= 0 && model_code_.contains(code.instruction()) &&
           !code.is_in_allocator();
}

void FaultTrap::leave(const InterruptedCode& code) {
    handler.hide();
    kernel_calls_ = 0;
    stepping_ = false;
    faults_.fetch_add(1, std::memory_order_relaxed);
    recovering_.store(true, std::memory_order_relaxed);
    code.restore_signal_mask();
    siglongjmp(*escape_, 1);
}

// A wild write may have reached the names. The fault that they then cause comes here again, and does without.
void FaultTrap::write_last_line(int signal, const char* what) const {
    static std::atomic<FaultTrap**> writer = nullptr;  // the thread that has the last word; publishes nothing
    FaultTrap** earlier = nullptr;
    const bool first_try = writer.compare_exchange_strong(earlier, &own_trap, std::memory_order_relaxed);
    while (!first_try && earlier != &own_trap) ::pause();
    if (event.tag == 0) return;

    const bool named = first_try && !lp_names_.empty();
    FixedText line;
    line.add("weft: error: ");
    if (rank_ != 0) line.add("rank {}: ", rank_);
    line.add_event(event, named ? lp_names_[model_->group_of(event.receiver).type].c_str() : "?",
                   named && event.kind() < event_names_.size() ? event_names_[event.kind()].c_str() : "?");
    line.add(": {}{}{}, which cannot be contained. ", signal != 0 ? fault_signal(signal).name : "",
             signal != 0 ? " " : "", what);
    if (is_speculative())
        line.add(
            "The event was speculative, so it may have seen a state that the model never reaches. To confirm "
            "the fault, run with --sync sequential\n");
    else
        line.add(
            "The event was not speculative. To confirm the fault, run with --sync sequential under a "
            "debugger "
            "or a sanitizer\n");
    [[maybe_unused]] const ssize_t written = ::write(STDERR_FILENO, line.view().data(), line.view().size());
}

}  // namespace weft::kernel
