// Plans a rank on this host, holds its CPU claims while it lives, and pins threads to their seats.
// A failure of hwloc or a refused binding gives one warning, and the threads run unpinned.
// Any thread may call it; each call acts on the calling thread.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "numa/claims.hpp"
#include "numa/plan.hpp"
#include "numa/topology.hpp"
#include "numa/warn.hpp"

namespace weft::numa {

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
