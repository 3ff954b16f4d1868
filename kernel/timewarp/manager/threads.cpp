#include "kernel/timewarp/manager/threads.hpp"

#include <pthread.h>

#include <condition_variable>
#include <thread>

#include "comm/backoff.hpp"
#include "kernel/timewarp/manager/time_warp.hpp"

namespace weft::kernel {

namespace {

// How long a manager sleeps that has no messages to hurry, or whose steps the workers share. Each
// time that it wakes, it takes a core from a worker.
constexpr std::chrono::milliseconds manager_nap{2};

// The same when it alone moves messages, yet has no CPU of its own.
constexpr std::chrono::microseconds funnel_nap{30};

// After so many of those with no news, as in a paused run, it takes the longer nap.
constexpr std::uint64_t funnel_naps_per_lull = 2000;

class Threads {
public:
    Threads(TimeWarp& engine, Threading threading, numa::Pinning& pinning)
        : job_(engine.state.job),
          pinning_(pinning),
          engine_(engine),
          threading_(threading),
          alone_(job_.ranks.size() == 1),
          urgent_(!engine.state.floor_is_gvt()),
          workers_call_mpi_(threading >= Threading::serialized) {}

    void run() {
        const bool has_manager = threading_ != Threading::single;
        std::vector<std::thread> threads;
        guarded([&] {
            for (unsigned index = has_manager ? 0 : 1; index < engine_.pool.workers().size(); ++index)
                threads.emplace_back([this, index] {
                    pthread_setname_np(pthread_self(), "weft-worker");
                    guarded([&] { work(index); });
                });
            has_manager ? manage() : work(0);
        });
        for (std::thread& thread : threads) thread.join();
        pinning_.restore();
        if (error_) std::rethrow_exception(error_);
    }

private:
    void work(unsigned index) {
        pinning_.pin_worker(index);
        Worker& worker = engine_.pool.workers()[index];
        const FaultTrap::Thread trapped(worker.runner().trap());
        const bool shares_steps = !pinning_.plan().manager_has_own_cpu && (alone_ || workers_call_mpi_);
        const bool manages = threading_ == Threading::single ? index == 0 : shares_steps && urgent_;
        const bool manages_when_idle = threading_ != Threading::single && shares_steps;
        comm::Backoff backoff;
        while (running()) {
            if (const unsigned awake = engine_.pool.awake.load(std::memory_order_relaxed); index >= awake)
                engine_.pool.awake.wait(awake, std::memory_order_relaxed);
            bool busy = worker.step();
            if (busy && workers_call_mpi_ && !alone_) {
                engine_.state.remote_mail.send_overdue(job_.clock());
                job_.ranks.transport().flush();
            }
            if (manages || (manages_when_idle && !busy)) busy |= engine_.manager.step();
            busy ? backoff.reset() : backoff.pause();
        }
    }

    void manage() {
        pinning_.pin_manager();
        const bool own_cpu = pinning_.plan().manager_has_own_cpu;
        comm::Backoff backoff;
        for (std::uint64_t lull = 0; running();) {
            const bool busy = engine_.manager.step();
            lull = busy ? 0 : lull + 1;
            if (own_cpu && urgent_)
                busy ? backoff.reset() : backoff.pause();
            else if (alone_ || workers_call_mpi_ || lull > funnel_naps_per_lull)
                nap(manager_nap);
            else
                nap(funnel_nap);
        }
    }

    bool running() { return !engine_.manager.finished() && !failed_.load(std::memory_order_relaxed); }

    void nap(Nanos length) {
        std::unique_lock lock(mutex_);
        ended_.wait_for(lock, length, [this] { return !running(); });
    }

    void guarded(auto&& body) {
        std::exception_ptr error;
        try {
            body();
        } catch (...) {
            error = std::current_exception();
        }
        const std::lock_guard lock(mutex_);
        if (error && !failed_.exchange(true, std::memory_order_relaxed)) error_ = error;
        ended_.notify_all();
        engine_.pool.awake.store(~0U, std::memory_order_relaxed);
        engine_.pool.awake.notify_all();
    }

    const Job& job_;
    numa::Pinning& pinning_;
    TimeWarp& engine_;
    const Threading threading_;
    const bool alone_;
    const bool urgent_;  // the workers depend on the manager's steps
    const bool workers_call_mpi_;
    std::mutex mutex_;
    std::condition_variable ended_;
    std::exception_ptr error_;
    std::atomic<bool> failed_ = false;  // tells threads to stop; joining them publishes error_
};

}  // namespace

Threading best_threading(const numa::Plan& plan) {
    if (plan.cpus == 1) return Threading::single;
    return plan.manager_has_own_cpu ? Threading::funneled : Threading::serialized;
}

Outcome run_on_threads(const Job& job, Threading threading, numa::Pinning& pinning) {
    Job on_threads = job;
    on_threads.cpus = pinning.plan().cpus;
    on_threads.reshapes = true;
    TimeWarp engine(on_threads);
    Threads(engine, threading, pinning).run();
    return engine.manager.outcome();
}

}  // namespace weft::kernel
