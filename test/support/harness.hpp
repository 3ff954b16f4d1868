// Runs a model inside the test process: sequentially, or with Time Warp on any number of ranks.
#pragma once

#include <string>
#include <vector>

#include "kernel/core/snapshot/snapshot.hpp"
#include "weft/model.hpp"

namespace weft::test {

using Build = std::function<void(Builder&)>;

// A model with its options set, such as {{"lps", "64"}}.
Build configured(const Model& model, const std::vector<std::pair<std::string, std::string>>& options = {});

kernel::Blueprint blueprint_of(const Build& build, const kernel::Settings& settings);

// A checkpoint in memory, with what had been written by then.
struct Saved {
    kernel::Position position;
    std::vector<kernel::Block> blocks;
    std::string output;
    std::string trace;
    std::string rows;
};

struct Layout {
    enum class Driver : std::uint8_t {
        // One thread steps all workers and managers in an order drawn from `schedule`, under a made-up
        // clock, so a run replays exactly. It checks that GVT passes no event, and that the run ends.
        seeded,
        // The real pool of threads for each rank.
        threads,
    };

    int ranks = 1;
    unsigned threads = 1;
    Driver driver = Driver::seeded;
    std::uint64_t schedule = 1;
    kernel::Nanos message_delay = std::chrono::microseconds(5);
    // A part for each LP; if empty, the settings say block or round-robin.
    std::vector<std::uint32_t> parts{};
    std::uint32_t parts_per_rank = 1;
    int slow_rank = -1;  // under the seeded driver, it gets one step in thirty of the others'

    bool reshapes = false;  // under the seeded driver; real threads always may
    bool traced = false;
    bool may_stop = true;  // or else the model runs as in a program that never calls stop()
    bool contains_faults = false;
    std::uint32_t last_incarnation = kernel::Envelope::last_incarnation;
    std::optional<kernel::Nanos> catch_up_time{};
    unsigned fan_out = kernel::Supervision().fan_out;
    const Saved* resume_from = nullptr;
    // What the last rank asks for, given how often it has been asked. If set, checkpoints are kept.
    std::function<kernel::Requests(std::uint64_t round)> requests{};
    std::function<std::uint64_t(const numa::Memory&)> resident_bytes{};
};

struct Run {
    kernel::Outcome outcome;
    std::string output;
    std::string trace;
    std::string rows;                 // of all tables, each after its table's place and a colon
    std::string per_lp;               // if the settings name a file for it
    std::optional<Saved> checkpoint;  // the last
    // The largest figures of any one rank.
    std::uint64_t most_memory = 0;   // taken for its LPs, events and history
    std::uint64_t most_pending = 0;  // events in its queues and mailboxes at one GVT, under the seeded driver
    std::uint64_t most_buffered = 0;  // bytes it has aggregated, or sent and not had taken; likewise seeded
    std::uint64_t most_control_messages = 0;
    std::uint64_t forwarded = 0;  // events that shards passed on, on all ranks, under the seeded driver

    // All that must be the same on every layout, as text that a failed comparison can show.
    std::string result() const;
};

Run run_sequentially(const Build& build, const kernel::Settings& settings = {}, const Layout& extras = {});
Run run_in_parallel(const Build& build, const Layout& layout, const kernel::Settings& settings = {});

}  // namespace weft::test
