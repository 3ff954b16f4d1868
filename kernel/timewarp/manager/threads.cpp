#include "kernel/timewarp/manager/threads.hpp"

#include <pthread.h>

#include <condition_variable>
#include <thread>

#include "comm/backoff.hpp"
#include "kernel/timewarp/manager/duties.hpp"

namespace weft::kernel {

namespace {

class Threads {
public:
    Threads(TimeWarp& engine, Threading threading, numa::Pinning& pinning)
        : pinning_(pinning),
          engine_(engine),
          duties_(engine, threading, pinning.plan().manager_has_own_cpu) {}

    void run() {
        const bool has_manager = duties_.has_manager_thread();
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
        const FaultTrap::Thread trapped(engine_.pool.workers()[index].runner().trap());
        comm::Backoff backoff;
        while (running()) {
            if (const unsigned awake = engine_.pool.awake.load(std::memory_order_relaxed); index >= awake)
                engine_.pool.awake.wait(awake);
            duties_.worker_turn(index) ? backoff.reset() : backoff.pause();
        }
    }

    void manage() {
        pinning_.pin_manager();
        comm::Backoff backoff;
        for (std::uint64_t lull = 0; running();) {
            const bool busy = engine_.manager.step();
            lull = busy ? 0 : lull + 1;
            if (duties_.manager_polls())
                busy ? backoff.reset() : backoff.pause();
            else
                nap(duties_.manager_nap(lull));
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

    numa::Pinning& pinning_;
    TimeWarp& engine_;
    Duties duties_;
    std::mutex mutex_;  // unprobed: only for naps and at the end
    std::condition_variable ended_;
    std::exception_ptr error_;
    alignas(cache_line) Atomic<bool> failed_ = false;  // tells threads to stop; joining them publishes error_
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
