// What a run came to, for people and for scripts.
#pragma once

#include <string>
#include <vector>

#include "kernel/core/job/job.hpp"
#include "kernel/daemon/summary/study.hpp"

namespace weft::kernel {

struct Summary {
    std::string model;
    LpId lps = 0;
    int ranks = 1;
    unsigned threads = 1;  // workers of rank 0
    std::vector<std::pair<std::string, Value>> options;
    Outcome outcome;
    double wall_seconds = 0;
    std::uint64_t peak_memory_bytes = 0;

    // With a run directory, the JSON has the outcome's details and these.
    bool detailed = false;
    std::vector<std::string> cause_types;
    std::string output_file;  // absolute
};

// Whether the run could go on.
inline bool is_interruption(StopReason reason) { return reason >= StopReason::signal; }

const char* name_of(StopReason reason);
std::string digest_text(std::uint64_t digest);

using weft::to_text;  // which those below would hide

std::string to_json(const Summary& summary);
std::string to_text(const Summary& summary);
std::string to_json(const Study& study);
std::string to_text(const Study& study);

// The keys of the JSON that have a single value.
std::map<std::string, Value> figures_of(const Summary& summary);

// The JSON file through which desMetrics finds and reads the trace.
std::string trace_description(const Summary& summary, const std::string& trace_path);

}  // namespace weft::kernel
