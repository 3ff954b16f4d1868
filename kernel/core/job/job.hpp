// What either engine is given, and what it gives back.
#pragma once

#include <cmath>
#include <map>
#include <mutex>
#include <string>

#include "comm/communicator.hpp"
#include "kernel/base/settings.hpp"
#include "kernel/core/counts/counters.hpp"
#include "kernel/core/counts/traffic.hpp"
#include "kernel/core/output/output_merger.hpp"
#include "kernel/core/placement/placement.hpp"

namespace weft::kernel {

class FaultTrap;
class SnapshotSink;
class SnapshotSource;

// The last three interrupt a run that could go on.
enum class StopReason : std::uint8_t { end_time, no_events, model, signal, wall_limit, request };

// What any one rank may ask of all. They act on it at the next GVT.
struct Requests {
    std::optional<StopReason> stop;
    bool checkpoint = false;
    bool pause = false;     // for as long as it is asked
    bool shed = false;      // memory is short: undo all speculation
    bool review = false;    // see whether the LPs could be placed better
    bool renumber = false;  // an LP has run out of incarnations

    bool any() const { return stop || checkpoint || pause || shed || review || renumber; }

    void merge(const Requests& other) {
        if (!stop) stop = other.stop;
        checkpoint |= other.checkpoint;
        pause |= other.pause;
        shed |= other.shed;
        review |= other.review;
        renumber |= other.renumber;
    }
};

// The geometric mean of the ranks' windows, leaving out those that are closed.
struct CommonWindow {
    double log_sum = 0;
    double count = 0;

    static CommonWindow of(Time width) {
        return width > 0 ? CommonWindow{std::log(width), 1} : CommonWindow();
    }
    Time width() const { return count == 0 ? 0 : std::exp(log_sum / count); }

    void merge(const CommonWindow& other) {
        log_sum += other.log_sum;
        count += other.count;
    }
};

// The whole run, as of one GVT. Events count from the start or the resume.
struct Progress {
    Key gvt = Key::at(0);
    std::uint64_t processed_events = 0;
    std::uint64_t rolled_back_events = 0;
    CommonWindow window{};
    std::uint64_t memory_bytes = 0;  // resident, of the largest rank
    int holder = 0;                  // the rank that holds GVT back
    Requests requests{};
    std::uint64_t committed_events = 0;  // fossil-collected so far; this alone counts across resumes

    void merge(const Progress& other) {
        if (other.gvt < gvt) {
            gvt = other.gvt;
            holder = other.holder;
        }
        processed_events += other.processed_events;
        rolled_back_events += other.rolled_back_events;
        committed_events += other.committed_events;
        window.merge(other.window);
        memory_bytes = std::max(memory_bytes, other.memory_bytes);
        requests.merge(other.requests);
    }
};

// One rank's part in a run. The engine calls the functions from one thread at a time, though not
// always the same one, and `resident_bytes` from any.
struct Job {
    const Blueprint& model;
    const Settings& settings;
    comm::Communicator& ranks;
    numa::Memory& memory;
    Placement placement;
    std::vector<int> worker_nodes{numa::any_node};  // the NUMA node of each worker
    unsigned cpus = 0;                              // that the workers share; zero for one each
    // A second shard gives an idle worker something to take from a busy one. Each further one turns
    // more of a worker's own events into mail.
    unsigned shards_per_worker = 2;
    bool reshapes = false;  // may change that number, and that of the workers, if it pays

    // Set on every rank or on none, though rank 0 alone calls them.
    OutputMerger::Write write_output{};
    OutputMerger::Write write_trace{};
    SnapshotSink* checkpoints = nullptr;  // also gets one at the end, unless the model has failed

    SnapshotSource* resume_from = nullptr;
    bool detailed = false;  // fill in the outcome's RunDetails

    std::function<Requests()> requests{};  // asked once per GVT round, or more often; each answer is acted on
    std::function<void(const Progress&)> on_progress{};
    std::function<std::uint64_t()> resident_bytes{};  // needed for a memory limit
    std::vector<FaultTrap*> traps{};                  // one for each worker, or none
    std::mutex* hook_lock = nullptr;                  // for runs whose commit hooks must not overlap
    Clock clock = steady_now;

    // Tests lower these, so that every run meets them.
    std::uint32_t last_incarnation = Envelope::last_incarnation;
    Nanos catch_up_time = std::chrono::milliseconds(500);  // that a pause gives GVT to pass what is final

    Time end() const { return settings.end.value_or(model.default_end); }
    bool ends_at(const Key& gvt) const { return gvt.is_just_after() || gvt.time >= end(); }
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
    bool level = true;  // false if some LPs have run on past GVT for good, so that there are no results
    std::vector<std::string> warnings;
    Counters counters;
    double load_imbalance = 1;  // the busiest rank's load over the mean, since LPs last moved
    std::string failure;        // if not empty, the run failed, and this says how

    // These are on rank 0 only, and only if asked for.
    std::vector<Flow> traffic;
    RunDetails details;
};

}  // namespace weft::kernel
