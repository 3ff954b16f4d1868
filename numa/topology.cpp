#include "numa/topology.hpp"

#include <hwloc.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <numeric>
#include <stdexcept>
#include <thread>
#include <utility>

#include "numa/memory.hpp"

namespace weft::numa {
namespace {

// Linux rejects a buffer shorter than its own masks, and can be built for at most 8,192 CPUs.
constexpr int max_cpus = 8192;

std::error_code last_error() { return {errno, std::generic_category()}; }

std::vector<int> mask_of(pid_t thread) {
    std::vector<cpu_set_t> set(max_cpus / CPU_SETSIZE);
    const std::size_t bytes = set.size() * sizeof(cpu_set_t);
    std::vector<int> ids;
    if (sched_getaffinity(thread, bytes, set.data()) != 0) return ids;
    for (int id = 0; id < max_cpus; ++id)
        if (CPU_ISSET_S(id, bytes, set.data())) ids.push_back(id);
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

struct Topology::Handle {
    hwloc_topology_t topology = nullptr;

    Handle() {
        if (hwloc_topology_init(&topology) != 0) throw std::system_error(last_error(), "hwloc_topology_init");
        skip_slow_discovery(topology);
    }
    ~Handle() { hwloc_topology_destroy(topology); }
    Handle(const Handle&) = delete;
    Handle& operator=(const Handle&) = delete;
};

Topology::Topology() { load(std::make_shared<Handle>()); }

Topology::Topology(const std::string& synthetic) {
    auto handle = std::make_shared<Handle>();
    if (hwloc_topology_set_synthetic(handle->topology, synthetic.c_str()) != 0)
        throw std::invalid_argument("not an hwloc synthetic topology: \"" + synthetic + '"');
    load(std::move(handle));
}

Topology::Topology(std::vector<Cpu> cpus) : cpus_(std::move(cpus)) {}

Topology Topology::flat(const std::vector<int>& ids) {
    std::vector<Cpu> cpus;
    cpus.reserve(ids.size());
    for (const int id : ids) cpus.push_back({.id = id, .core = id, .node = any_node});
    return Topology(std::move(cpus));
}

void Topology::load(std::shared_ptr<Handle> handle) {
    hwloc_topology_t topology = handle->topology;
    if (hwloc_topology_load(topology) != 0) throw std::system_error(last_error(), "hwloc_topology_load");
    hwloc_obj_t pu = nullptr;
    while ((pu = hwloc_get_next_obj_by_type(topology, HWLOC_OBJ_PU, pu)) != nullptr) {
        const hwloc_obj* core = hwloc_get_ancestor_obj_by_type(topology, HWLOC_OBJ_CORE, pu);
        cpus_.push_back({.id = static_cast<int>(pu->os_index),
                         .core = hwloc_bitmap_first(core != nullptr ? core->cpuset : pu->cpuset),
                         .node = hwloc_bitmap_first(pu->nodeset)});
    }
    is_this_host_ = hwloc_topology_is_thissystem(topology) != 0;
    handle_ = std::move(handle);
}

std::vector<int> Topology::cpu_ids() const {
    std::vector<int> ids(cpus_.size());
    std::ranges::transform(cpus_, ids.begin(), &Cpu::id);
    std::ranges::sort(ids);
    return ids;
}

std::error_code Topology::bind_thread(const std::vector<int>& ids) const {
    if (!is_this_host_) return {};
    const std::unique_ptr<hwloc_bitmap_s, decltype(&hwloc_bitmap_free)> set(hwloc_bitmap_alloc(),
                                                                            hwloc_bitmap_free);
    if (!set) return std::make_error_code(std::errc::not_enough_memory);
    for (const int id : ids) hwloc_bitmap_set(set.get(), static_cast<unsigned>(id));
    if (hwloc_set_cpubind(handle_->topology, set.get(), HWLOC_CPUBIND_THREAD) != 0) return last_error();
    return {};
}

void skip_hwloc_plugins() { setenv("HWLOC_PLUGINS_PATH", "", /*replace=*/0); }

std::vector<int> allowed_cpus() {
    if (std::getenv("HWLOC_SYNTHETIC") != nullptr) {
        // hwloc ignores a description that it cannot parse.
        if (const Topology topology; !topology.is_this_host()) return topology.cpu_ids();
    }
    std::vector<int> ids = mask_of(getpid());
    if (ids.empty()) {
        ids.resize(std::max(1U, std::thread::hardware_concurrency()));
        std::iota(ids.begin(), ids.end(), 0);
    }
    return ids;
}

std::vector<int> thread_cpus() { return mask_of(0); }

}  // namespace weft::numa
