// What independent replications of a run came to, and their statistics. Any thread may call these.
#pragma once

#include "kernel/core/job/job.hpp"

namespace weft::kernel {

// What the summaries of a study and of a single run both have.
struct RunInfo {
    std::string model;
    int ranks = 1;
    unsigned threads = 1;  // workers of rank 0
    std::vector<std::pair<std::string, Value>> options;
    double wall_seconds = 0;
    std::uint64_t peak_memory_bytes = 0;
};

struct Replication {
    std::uint64_t seed = 0;
    StopReason stop_reason = StopReason::end_time;
    Time gvt = 0;
    std::uint64_t digest = 0;
    std::uint64_t fingerprint = 0;
    std::uint64_t committed_events = 0;
    std::map<std::string, Value> results;

    void serialize(auto& archive) {
        archive(seed, stop_reason, gvt, digest, fingerprint, committed_events, results);
    }
};

struct Estimate {
    std::size_t count = 0;  // of the replications that have this result
    double mean = 0;
    std::optional<double> half_width;  // of the 95% confidence interval; one value gives none
};

struct Study : RunInfo {
    std::uint32_t wanted = 0;
    std::vector<Replication> replications{};  // those that finished, by seed
    std::optional<StopReason> interruption{};

    std::map<std::string, Estimate> estimates() const;
    std::uint64_t digest() const { return hash_of(&Replication::digest); }
    std::uint64_t fingerprint() const { return hash_of(&Replication::fingerprint); }
    std::uint64_t committed_events() const;

private:
    std::uint64_t hash_of(std::uint64_t Replication::* field) const;
};

}  // namespace weft::kernel
