// Plans a rank on this host, holds its CPU claims while it lives, and pins threads to their CPUs.
// A failure of hwloc or a refused binding gives one warning, and the threads run unpinned.
// Any thread may call it; each call acts on the calling thread.
#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "numa/plan.hpp"
#include "numa/topology.hpp"
#include "numa/warn.hpp"

namespace weft::numa {

// The claims that all Weft jobs on a host respect.
inline constexpr const char* host_claim_scope = "weft";

// Advisory claims on CPUs, so that jobs which know nothing of each other pick different ones.
// A claim is a bound name in Linux's abstract socket namespace: it needs no file, and the kernel drops it
// however the process ends. Nothing listens or connects. One thread at a time may call it.
class CpuClaims {
public:
    // Only claims with the same scope exclude each other.
    explicit CpuClaims(std::string scope = host_claim_scope);
    ~CpuClaims();
    CpuClaims(const CpuClaims&) = delete;
    CpuClaims& operator=(const CpuClaims&) = delete;

    // False if somebody else holds the CPU. Where sockets are refused nobody can, so the answer is true.
    bool claim(int cpu);

private:
    std::string scope_;
    std::map<int, int> sockets_;  // By CPU.
};

class Pinning {
public:
    // Pins nothing yet. Passes each of the plan's warnings to `warn`.
    Pinning(const Request& request, const Warn& warn, std::string claim_scope = host_claim_scope);

    const Plan& plan() const { return plan_; }

    void pin_worker(std::size_t worker) { pin(plan_.workers.at(worker).cpus); }
    void pin_manager() { pin(plan_.manager.cpus); }
    // Back to the mask that the constructing thread had. A pinned thread that outlives the run must call
    // this: new threads inherit its mask, and allowed_cpus() reads the main thread's.
    void restore() { pin(original_); }

private:
    void pin(const std::vector<int>& cpus);

    WarnOnce warn_;
    std::vector<int> original_;
    Topology topology_;
    CpuClaims claims_;
    Plan plan_;
};

}  // namespace weft::numa
