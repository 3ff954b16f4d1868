// What either engine is given, and what it gives back.
#pragma once

#include <map>
#include <string>

#include "comm/communicator.hpp"
#include "kernel/placement/placement.hpp"
#include "kernel/record/counters.hpp"
#include "kernel/record/recorder.hpp"
#include "kernel/record/traffic.hpp"
#include "kernel/settings/settings.hpp"

namespace weft::kernel {

// The whole run, as of one GVT.
struct Progress {
    Key gvt;
    std::uint64_t processed_events;
    std::uint64_t rolled_back_events;
};

// One rank's part in a run.
struct Job {
    const Blueprint& model;
    const Settings& settings;
    comm::Communicator& ranks;
    numa::Memory& memory;
    Placement placement;
    std::vector<int> worker_nodes{numa::any_node};  // the NUMA node of each worker
    Recorder::Write write_output{};                 // rank 0 alone calls it
    std::function<void(const Progress&)> on_progress{};
    Clock clock = steady_now;

    Time end() const { return settings.end.value_or(model.default_end); }
    bool ends_at(const Key& gvt) const { return gvt.is_just_after() || gvt.time >= end(); }
};

enum class StopReason : std::uint8_t { end_time, no_events, model };

// The same on every rank, but for the traffic.
struct Outcome {
    StopReason stop_reason = StopReason::end_time;
    Time gvt = 0;
    std::uint64_t digest = 0;
    std::map<std::string, Value> results;
    Counters counters;
    std::vector<Flow> traffic;  // on rank 0, if a profile was asked for
    std::string failure;        // if not empty, the model failed, and this says how
};

}  // namespace weft::kernel
