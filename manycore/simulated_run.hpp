// Runs a model on a simulated cluster: the real engine, with a core for each worker and each manager.
#pragma once

#include "kernel/core/job/job.hpp"
#include "manycore/interconnect.hpp"

namespace weft::manycore {

struct Cluster {
    int ranks = 1;  // a node each
    unsigned workers = 1;
    unsigned cores_per_numa_node = 32;
    CoreCosts cores{};
    NetworkCosts network{};
};

struct Measurement {
    kernel::Outcome outcome;
    Nanos time{};                                 // from the engine's construction to its last thread's end
    std::map<std::string, double> lock_shares{};  // of that time; see Cores::busiest
    double manager_share = 0;                     // of the busiest, in steps that moved a message or GVT
    std::uint64_t claims = 0;
    double worker_share = 0;  // of them all, in steps that got something done
};

Measurement run_simulated(const kernel::Blueprint& model, const kernel::Settings& settings,
                          const Cluster& cluster);

// The sequential engine on one such core, to compare with.
Measurement run_for_reference(const kernel::Blueprint& model, const kernel::Settings& settings);

}  // namespace weft::manycore
