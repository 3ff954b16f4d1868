// Turns a fault in a model's handler into a return from attempt(): a failed assert, a division by zero,
// a bad read, a stack overflow, or a speculative loop that another thread finds too long. One per worker.
//
// Nothing is unwound or destroyed on the way, so whatever the handler was changing must be given up. A
// fault whose damage may reach further ends the process with a last line, unless its event is certain,
// in which case the run tries to fail in order. Only the worker may call it, but for the last group.
#pragma once

#include <csetjmp>
#include <string>

#include "kernel/core/faults/current_handler.hpp"
#include "kernel/core/faults/interrupted_code.hpp"
#include "kernel/core/faults/signal_stack.hpp"

namespace weft::kernel {

struct Fault {
    int signal = 0;                     // zero for a handler that was abandoned
    const char* cause = "";             // such as "a stack overflow"
    Nanos lasted{};                     // if it was abandoned
    std::array<char, 400> assertion{};  // if one failed

    std::string text() const;
};

class alignas(cache_line) FaultTrap {
public:
    // What `event` holds in place of a kind, for the calls that have no event.
    static constexpr detail::Kind starting = kinds::stop;
    static constexpr detail::Kind finishing = kinds::failure;

    // The signal handlers are installed for as long as any armed trap lives. One that is not armed only holds
    // the event and the current handler.
    FaultTrap(bool armed, int rank);
    FaultTrap(const FaultTrap&) = delete;
    FaultTrap& operator=(const FaultTrap&) = delete;
    ~FaultTrap();

    // Readies the calling thread to overflow its stack and to be interrupted, while the object lives. One
    // inside another costs nothing.
    class Thread {
    public:
        explicit Thread(FaultTrap& trap);
        Thread(const Thread&) = delete;
        Thread& operator=(const Thread&) = delete;
        ~Thread();

    private:
        FaultTrap& trap_;
        bool nested_;
    };

    // While one lives, the handler is in a call to the kernel that must not be left half done.
    class KernelCall {
    public:
        explicit KernelCall(FaultTrap& trap) : trap_(trap) { count(1); }
        KernelCall(const KernelCall&) = delete;
        KernelCall& operator=(const KernelCall&) = delete;
        ~KernelCall() { count(-1); }

    private:
        void count(int change) {
            std::atomic_signal_fence(std::memory_order_seq_cst);
            trap_.kernel_calls_ += change;
            std::atomic_signal_fence(std::memory_order_seq_cst);
        }

        FaultTrap& trap_;
    };

    // The model whose handlers will run.
    void watch(const Blueprint& model);

    // Null, unless a handler that `work` called, and showed in `handler`, has faulted. The frames between the
    // two must own nothing. Call recovered() once the fault has been dealt with.
    template <class Work>
    const Fault* attempt(Work work) {
        return attempt([](void* erased) { (*static_cast<Work*>(erased))(); }, &work);
    }
    void recovered();

    // Such as "LP 3 (Gate) at time 5, handling Pulse from LP 2".
    std::string describe(const Envelope& handled) const;

    Event event{};  // in hand, or the last that was
    CurrentHandler handler;
    Key speculative_after = no_event;
    bool may_abandon = true;   // the event in hand, if it is speculative
    bool replaying = false;    // an event that has run before, from which there is no way back
    bool left_a_lock = false;  // some fault came while the handler held one

    // For the thread that watches `handler`. Abandoning has no effect where it is not safe just now.
    Nanos cpu_time() const;
    void abandon(Nanos lasted) { interrupt(lasted.count()); }
    void end_process() { interrupt(-1); }
    std::uint64_t faults() const { return faults_.load(std::memory_order_relaxed); }
    bool is_recovering() const { return recovering_.load(std::memory_order_relaxed); }

    // For assert(). False if the calling thread is in no handler.
    static bool note_assertion(const char* condition, const char* file, unsigned line);

    // The calling thread takes a lock, or with -1 has released one.
    static void count_locks(int change);

private:
    const Fault* attempt(void (*work)(void*), void* argument);
    void interrupt(std::int64_t order);

    static void install_handlers();
    static void restore_handlers();
    static void on_fault(int signal, siginfo_t* info, void* context);
    static void on_interrupt(int signal, siginfo_t* info, void* context);
    void contain(const siginfo_t& info, InterruptedCode code);
    // Stepping out of a stack overflow can outlast the handler, if that ran inside a KernelCall.
    bool is_in_handler() const { return escape_ != nullptr && !replaying && (stepping_ || handler.look()); }
    bool is_speculative() const { return speculative_after < event.key; }
    bool may_leave(const InterruptedCode& code) const;
    [[noreturn]] void leave(const InterruptedCode& code);
    void write_last_line(int signal, const char* what) const;

    const bool armed_;
    const int rank_;
    const Blueprint* model_ = nullptr;
    std::vector<std::string> lp_names_;  // by type, for a signal handler cannot work them out
    std::vector<std::string> event_names_;
    AddressRange model_code_;
    std::optional<SignalStack> stack_;
    sigjmp_buf* escape_ = nullptr;
    int kernel_calls_ = 0;
    bool stepping_ = false;
    Fault fault_;

    // Each publishes only itself.
    std::atomic<pid_t> thread_ = 0;
    std::atomic<clockid_t> cpu_clock_ = CLOCK_MONOTONIC;
    std::atomic<std::int64_t> order_ = 0;
    std::atomic<std::uint64_t> faults_ = 0;
    std::atomic<bool> recovering_ = false;
};

}  // namespace weft::kernel
