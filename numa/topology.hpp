// The host's CPUs as hwloc sees them, and the affinity masks of threads.
// CPUs and nodes go by the operating system's numbers. A Topology never changes, so any thread may call it.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <system_error>
#include <vector>

namespace weft::numa {

// One hardware thread.
struct Cpu {
    int id;
    int core;  // Equal among the hyperthreads of a core, and unique on the host.
    int node;
};

class Topology {
public:
    // This host, or the one that HWLOC_SYNTHETIC describes. Throws std::system_error if hwloc fails.
    Topology();
    // Such as "pack:2 [numa] core:4 pu:2". Throws std::invalid_argument if hwloc cannot parse it.
    explicit Topology(const std::string& synthetic);
    // A stand-in for when hwloc fails: a core for each CPU, and no nodes.
    static Topology flat(const std::vector<int>& ids);

    // In hardware order: the CPUs of a core are adjacent, and so are the cores of a node.
    const std::vector<Cpu>& cpus() const { return cpus_; }
    // Ascending.
    std::vector<int> cpu_ids() const;
    bool is_this_host() const { return is_this_host_; }

    // Sets the calling thread's mask. Does nothing unless is_this_host().
    std::error_code bind_thread(const std::vector<int>& ids) const;

private:
    struct Handle;

    explicit Topology(std::vector<Cpu> cpus);
    void load(std::shared_ptr<Handle> handle);

    std::shared_ptr<const Handle> handle_;
    std::vector<Cpu> cpus_;
    bool is_this_host_ = false;
};

// hwloc loads its plug-ins (PCI, OpenCL, GL, XML) whether it needs them or not, which takes several times as
// long as reading the CPUs. This turns them off through the environment, so call it before any other thread
// starts, and not before MPI_Init, which may want them.
void skip_hwloc_plugins();

// The process's mask (its main thread's), ascending. Under HWLOC_SYNTHETIC, the whole synthetic machine.
std::vector<int> allowed_cpus();
// The calling thread's real mask, ascending. Empty if the system will not tell.
std::vector<int> thread_cpus();

}  // namespace weft::numa
