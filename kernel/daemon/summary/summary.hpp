// What a run came to, for people and for scripts.
#pragma once

#include "kernel/daemon/summary/study.hpp"

namespace weft::kernel {

struct Summary : RunInfo {
    LpId lps = 0;
    Outcome outcome;
    Time warmup = 0;
    std::vector<detail::TableType> tables{};
    std::string table_dir{};  // absolute

    // With a run directory, the JSON has the outcome's details and these.
    bool detailed = false;
    std::vector<std::string> cause_types{};
    std::string output_file{};  // absolute
};

// Whether the run could go on.
inline bool is_interruption(StopReason reason) { return reason >= StopReason::signal; }

const char* name_of(StopReason reason);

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
