// What either engine is given, and what it gives back. Only an engine's top sees a whole Job: what is below
// takes the settings, or the part that it needs.
#pragma once

#include <map>
#include <mutex>
#include <string>

#include "comm/communicator.hpp"
#include "kernel/base/settings.hpp"
#include "kernel/core/counts/counters.hpp"
#include "kernel/core/counts/traffic.hpp"
#include "kernel/core/job/local_model.hpp"
#include "kernel/core/job/progress.hpp"
#include "kernel/core/statistics/figures.hpp"

namespace weft::kernel {

class FaultTrap;
class SnapshotSink;
class SnapshotSource;

// What a rank runs on.
struct Machine {
    comm::Communicator& ranks;
    numa::Memory& memory;
    std::vector<int> worker_nodes;    // the NUMA node of each worker
    unsigned cpus = 0;                // that the workers share; zero for one each
    std::vector<FaultTrap*> traps{};  // one for each worker, or none
    Clock clock = steady_now;

    unsigned workers() const { return static_cast<unsigned>(worker_nodes.size()); }
    FaultTrap* trap_of(unsigned worker) const { return traps.empty() ? nullptr : traps[worker]; }
};

// How a run is watched and steered. The engine calls the functions from one thread at a time, though not
// always the same one, and `resident_bytes` from any.
struct Supervision {
    SnapshotSink* checkpoints =
        nullptr;  // set on every rank or on none; gets one at the end too, but for a failure
    SnapshotSource* resume_from = nullptr;
    bool detailed = false;  // fill in the outcome's details
    bool reshapes = false;  // the number of workers and shards may change, if that pays

    std::function<Requests()> requests{};  // asked once per GVT round, or more often; each answer is acted on
    std::function<void(const Progress&)> on_progress{};
    std::function<std::uint64_t()> resident_bytes{};  // needed for a memory limit
    std::mutex* hook_lock = nullptr;                  // for runs whose commit hooks must not overlap

    // Tests lower these, so that every run meets them.
    std::uint32_t last_incarnation = Envelope::last_incarnation;
    unsigned fan_out = 16;                                 // with more workers than this, mail takes relays
    Nanos catch_up_time = std::chrono::milliseconds(500);  // that a pause gives GVT to pass what is final
};

// One rank's part in a run.
struct Job : LocalModel, Machine, Supervision {
    Job(const Blueprint& blueprint, const Settings& chosen, comm::Communicator& all_ranks,
        numa::Memory& own_memory, Placement own_lps, std::vector<int> nodes = {numa::any_node})
        : LocalModel{blueprint,
                     std::move(own_lps),
                     chosen.seed,
                     chosen.end.value_or(blueprint.default_end),
                     {blueprint, chosen}},
          Machine{all_ranks, own_memory, std::move(nodes)},
          settings(chosen) {}

    const Settings& settings;
};

// Where the time went, since the start or the resume.
struct RunDetails {
    struct WorkerLoad {
        int rank;
        unsigned worker;
        double busy_seconds;
        std::uint64_t processed_events;
        std::uint64_t rolled_back_events;
    };
    struct RollbackCause {
        LpId lp;
        std::uint64_t rolled_back_events;  // that its stragglers and anti-messages undid
    };

    std::vector<WorkerLoad> workers;
    std::vector<Flow> between_ranks;             // events and anti-messages sent
    std::vector<RollbackCause> rollback_causes;  // the worst few, worst first
};

struct Outcome {
    StopReason stop_reason = StopReason::end_time;
    Time gvt = 0;
    std::uint64_t digest = 0;
    std::uint64_t fingerprint = 0;  // of the digest, the results and the output
    std::map<std::string, Value> results;
    std::vector<StatisticOutline> statistics;
    // For a result that is a statistic's count, mean or time average: what it came to in each of the batches
    // that were asked for, or NaN for one without observations. Only for a run that reached its end time.
    std::map<std::string, std::vector<double>> batches;
    bool level = true;  // false if some LPs have run on past GVT for good, so that there are no results
    std::vector<std::string> warnings;
    Counters counters;
    double load_imbalance = 1;  // the busiest rank's load over the mean, since LPs last moved
    std::string failure;        // if not empty, the run failed, and this says how

    // These are on rank 0 only, and only if asked for.
    std::vector<Flow> traffic;
    std::vector<SeriesColumn> series;
    RunDetails details;
};

}  // namespace weft::kernel
