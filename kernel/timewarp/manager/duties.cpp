#include "kernel/timewarp/manager/duties.hpp"

namespace weft::kernel {

namespace {

// How long a manager sleeps that has no messages to hurry, or whose steps the workers share. Each
// time that it wakes, it takes a core from a worker.
constexpr std::chrono::milliseconds long_nap{2};

// The same when it alone moves messages, yet has no CPU of its own.
constexpr std::chrono::microseconds funnel_nap{30};

// After so many of those with no news, as in a paused run, it takes the longer nap.
constexpr std::uint64_t funnel_naps_per_lull = 2000;

// The workers that stand in for a manager without a CPU. More would only fight over its gate.
constexpr unsigned most_deputies = 4;

}  // namespace

Duties::Duties(TimeWarp& engine, Threading threading, bool manager_has_own_cpu)
    : engine_(engine),
      job_(engine.state.job),
      threading_(threading),
      alone_(job_.ranks.size() == 1),
      urgent_(!engine.state.floor_is_gvt()),
      workers_call_mpi_(threading >= Threading::serialized),
      shares_steps_(!manager_has_own_cpu && (alone_ || workers_call_mpi_)),
      manager_polls_(manager_has_own_cpu && urgent_) {}

bool Duties::worker_turn(unsigned index) {
    bool busy = engine_.pool.workers()[index].step();
    if (busy && workers_call_mpi_ && !alone_) {
        engine_.state.remote_mail.send_due(job_.clock());
        job_.ranks.transport().flush();
    }
    // Where workers outnumber the CPUs, the deputies may all be waiting for one.
    const bool deputy = index < most_deputies || (job_.cpus != 0 && job_.cpus < job_.workers());
    if (has_manager_thread() ? deputy && shares_steps_ && (urgent_ || !busy) : index == 0)
        busy |= engine_.manager.step();
    return busy;
}

Nanos Duties::manager_nap(std::uint64_t lull) const {
    return alone_ || workers_call_mpi_ || lull > funnel_naps_per_lull ? Nanos(long_nap) : Nanos(funnel_nap);
}

}  // namespace weft::kernel
