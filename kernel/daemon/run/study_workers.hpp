// The threads of one rank that make a study's runs, one at a time each. The main thread calls it.
#pragma once

#include <shared_mutex>
#include <thread>

#include "kernel/base/assignment.hpp"
#include "kernel/daemon/control/run_control.hpp"
#include "kernel/daemon/dispatch/run_source.hpp"
#include "kernel/daemon/run/setup.hpp"
#include "kernel/daemon/study/plan.hpp"
#include "numa/pinning.hpp"
#include "weft/builder.hpp"

namespace weft::kernel {

// One run's settings and model. It has a model object of its own, so a model need not expect to be built on
// several threads. Any thread may make one.
struct BuiltRun {
    // `given` is what was assigned to `setup`. Throws what the model's build() does.
    BuiltRun(const Setup& setup, std::span<const Assignment> given, const StudyPlan& plan, RunId id,
             Builder::Services services);

    Settings settings;
    Model::Instance instance;
    Blueprint model;
    std::vector<std::string> warnings;  // about the settings
};

inline constexpr const char* left_lock_message =
    "a run crashed under a lock or in a static's initialiser, for which the others might wait for ever";

// Turns a crash in `build` into an exception. The calling thread has a FaultTrap::Thread of `trap`.
BuiltRun build_in_trap(FaultTrap& trap, const std::function<BuiltRun()>& build);

class StudyWorkers {
public:
    // Any thread may call the functions.
    struct Means {
        std::function<BuiltRun(RunId)> build;
        std::function<Job(const BuiltRun&, comm::Communicator&, numa::Memory&, unsigned worker)> make_job;
        std::function<FaultTrap&(unsigned worker)> trap;
        numa::Pinning& pinning;
        numa::Warn warn;
    };

    // Starts `count` threads.
    StudyWorkers(const StudyPlan& plan, RunSource& source, RunControl& control, Means means, unsigned count);
    StudyWorkers(const StudyWorkers&) = delete;
    StudyWorkers& operator=(const StudyWorkers&) = delete;
    ~StudyWorkers() { stop(); }

    // Ends the runs that are going, and waits for the threads.
    void stop();

    // After stop(): what has stopped the study from within, such as a thread that would not start; or null.
    std::exception_ptr trouble() const { return trouble_; }

private:
    struct Attempt {
        Replication run;
        bool short_of_memory = false;
    };

    void work(unsigned worker);
    Attempt attempt(RunId id, unsigned worker, std::optional<numa::Memory>& memory);
    void give_up(const std::string& message);

    const StudyPlan& plan_;
    RunSource& source_;
    RunControl& control_;
    const Means means_;
    const unsigned count_;
    std::mutex hook_lock_;

    // A run shares the second, or has it to itself. It first passes the first, so that no wait is endless.
    std::mutex turnstile_;
    std::shared_mutex rank_memory_;

    std::once_flag gave_up_;
    std::exception_ptr trouble_;
    std::vector<std::thread> threads_;
};

}  // namespace weft::kernel
