#include "numa/pinning.hpp"

#include <set>
#include <utility>

namespace weft::numa {
namespace {

Topology load_topology(const Request& request, WarnOnce& warn) {
    try {
        return read_topology();
    } catch (const std::system_error& error) {
        warn(std::string("cannot read the CPU topology (") + error.what() + "); threads will run unpinned");
    }
    std::set<int> ids;
    for (const auto& mask : request.masks) ids.insert(mask.begin(), mask.end());
    if (ids.empty()) ids.insert(0);
    // A stand-in: a core for each CPU, and no nodes.
    Topology flat;
    for (const int id : ids) flat.cpus.push_back({.id = id, .core = id, .node = any_node});
    return flat;
}

}  // namespace

Pinning::Pinning(const Request& request, const Warn& warn, std::string claim_scope)
    : warn_(warn),
      original_(thread_cpus()),
      topology_(load_topology(request, warn_)),
      claims_(std::move(claim_scope)),
      // The CPUs of a machine that is only described are nobody's to claim.
      plan_(make_plan(topology_, request,
                      [this](int cpu) { return !topology_.is_this_host || claims_.claim(cpu); })) {
    if (!warn) return;
    for (const std::string& warning : plan_.warnings) warn(warning);
}

void Pinning::pin(const std::vector<int>& cpus) {
    if (!topology_.is_this_host) return;
    if (const std::error_code error = bind_thread(cpus))
        warn_("cannot pin threads to CPUs (" + error.message() + "); they will run unpinned");
}

}  // namespace weft::numa
