// What one run of a study came to, and its bytes in messages and in the journal. Any thread may call these.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "kernel/core/job/progress.hpp"

namespace weft::kernel {

struct RunId {
    std::uint32_t point = 0;
    std::uint32_t index = 0;  // among the point's seeds
};

struct Replication {
    RunId id;
    std::uint64_t seed = 0;
    StopReason stop_reason = StopReason::end_time;
    Time gvt = 0;
    std::uint64_t digest = 0;
    std::uint64_t fingerprint = 0;
    std::uint64_t committed_events = 0;
    std::map<std::string, Value> results;

    // Some results again, in equal parts of the time from `warmup` to `end`.
    Time warmup = 0;
    Time end = 0;
    std::map<std::string, std::vector<double>> batches;

    std::vector<std::string> warnings;
    std::string failure;   // if not empty, it has only this, `refused`, its id and its seed
    bool refused = false;  // the failure is one of bad input
};

void put_replication(Bytes& bytes, const Replication& run);

// Throws std::out_of_range for bytes that are none.
Replication get_replication(comm::Reader& reader);

}  // namespace weft::kernel
