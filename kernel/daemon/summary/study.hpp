// What the runs of a study came to, and its table. Any thread may call these.
#pragma once

#include "kernel/core/job/job.hpp"
#include "kernel/daemon/study/plan.hpp"
#include "kernel/daemon/study/replication.hpp"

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

struct Study : RunInfo {
    StudyPlan plan{};
    std::vector<std::vector<Replication>> points{};  // the runs that finished at each, in order of seed
    std::vector<Replication> failures{};             // in the same order
    std::vector<std::string> warnings{};
    std::optional<StopReason> interruption{};

    std::uint64_t finished() const;
    std::uint64_t committed_events() const;
    std::uint64_t digest() const { return hash_of(&Replication::digest); }
    std::uint64_t fingerprint() const { return hash_of(&Replication::fingerprint); }

    // The interruption; or else, of the reasons that the runs ended for, the last in the order of StopReason.
    StopReason stop_reason() const;

    // Those that any run has, in order of name.
    std::vector<std::string> result_names() const;

private:
    std::uint64_t hash_of(std::uint64_t Replication::* field) const;
};

// CSV with a row for each finished run: the swept options, the seed and the results.
std::string to_table(const Study& study);

// The same for a plain run, which has no row if it was interrupted.
std::string to_table(std::uint64_t seed, const Outcome& outcome);

}  // namespace weft::kernel
