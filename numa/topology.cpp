#include "numa/topology.hpp"

#include <hwloc.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>
#include <memory>
#include <numeric>
#include <thread>

namespace weft::numa {
namespace {

// Linux rejects a buffer shorter than its own masks, and can be built for at most 8,192 CPUs.
constexpr int max_cpus = 8192;
using CpuSet = std::array<cpu_set_t, max_cpus / CPU_SETSIZE>;

std::error_code last_error() { return {errno, std::generic_category()}; }

std::vector<int> mask_of(pid_t thread) {
    CpuSet set{};
    std::vector<int> ids;
    if (sched_getaffinity(thread, sizeof set, set.data()) != 0) return ids;
    for (int id = 0; id < max_cpus; ++id)
        if (CPU_ISSET_S(id, sizeof set, set.data())) ids.push_back(id);
    return ids;
}

// Placement needs cores and nodes only, and every run pays for the rest at start-up.
void skip_slow_discovery(hwloc_topology_t topology) {
    hwloc_topology_set_io_types_filter(topology, HWLOC_TYPE_FILTER_KEEP_NONE);
    hwloc_topology_set_cache_types_filter(topology, HWLOC_TYPE_FILTER_KEEP_NONE);
    // The x86 back end migrates the thread to every CPU in turn to run CPUID there.
    hwloc_topology_set_components(topology, HWLOC_TOPOLOGY_COMPONENTS_FLAG_BLACKLIST, "x86");
    // Ranks in different cgroups must see the same machine, or they would divide it differently.
    unsigned long flags = HWLOC_TOPOLOGY_FLAG_INCLUDE_DISALLOWED;
#if HWLOC_API_VERSION >= 0x00020800
    flags |=
        HWLOC_TOPOLOGY_FLAG_NO_DISTANCES | HWLOC_TOPOLOGY_FLAG_NO_MEMATTRS | HWLOC_TOPOLOGY_FLAG_NO_CPUKINDS;
#endif
    hwloc_topology_set_flags(topology, flags);
}

}  // namespace

Topology read_topology() {
    hwloc_topology_t hwloc = nullptr;
    if (hwloc_topology_init(&hwloc) != 0) throw std::system_error(last_error(), "hwloc_topology_init");
    const std::unique_ptr<hwloc_topology, void (*)(hwloc_topology_t)> owner(hwloc, hwloc_topology_destroy);
    skip_slow_discovery(hwloc);
    if (hwloc_topology_load(hwloc) != 0) throw std::system_error(last_error(), "hwloc_topology_load");

    Topology topology{.cpus = {}, .is_this_host = hwloc_topology_is_thissystem(hwloc) != 0};
    hwloc_obj_t pu = nullptr;
    while ((pu = hwloc_get_next_obj_by_type(hwloc, HWLOC_OBJ_PU, pu)) != nullptr) {
        const hwloc_obj* core = hwloc_get_ancestor_obj_by_type(hwloc, HWLOC_OBJ_CORE, pu);
        topology.cpus.push_back({.id = static_cast<int>(pu->os_index),
                                 .core = hwloc_bitmap_first(core != nullptr ? core->cpuset : pu->cpuset),
                                 .node = hwloc_bitmap_first(pu->nodeset)});
    }
    return topology;
}

std::vector<int> Topology::cpu_ids() const {
    std::vector<int> ids(cpus.size());
    std::ranges::transform(cpus, ids.begin(), &Cpu::id);
    std::ranges::sort(ids);
    return ids;
}

void skip_hwloc_plugins() { setenv("HWLOC_PLUGINS_PATH", "", /*replace=*/0); }

std::vector<int> allowed_cpus() {
    if (std::getenv("HWLOC_SYNTHETIC") != nullptr) {
        // hwloc ignores a description that it cannot parse.
        if (const Topology topology = read_topology(); !topology.is_this_host) return topology.cpu_ids();
    }
    std::vector<int> ids = mask_of(getpid());
    if (ids.empty()) {
        ids.resize(std::max(1U, std::thread::hardware_concurrency()));
        std::iota(ids.begin(), ids.end(), 0);
    }
    return ids;
}

std::vector<int> thread_cpus() { return mask_of(0); }

std::error_code bind_thread(const std::vector<int>& ids) {
    CpuSet set{};
    for (const int id : ids) CPU_SET_S(id, sizeof set, set.data());
    return sched_setaffinity(0, sizeof set, set.data()) == 0 ? std::error_code() : last_error();
}

}  // namespace weft::numa
