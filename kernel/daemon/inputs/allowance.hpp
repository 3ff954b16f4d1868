// How much memory this process has, and how much the system will let its job have. Any thread may ask.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

namespace weft::kernel {

// The least limit of this process's cgroup and of those above it, under version 1 or 2. `root` goes before
// every path.
std::optional<std::uint64_t> cgroup_allowance(const std::string& root = "");

// What Slurm has given the job on this node.
std::optional<std::uint64_t> slurm_allowance();

// A rank's part of the lesser allowance, less a margin. Empty if there is no allowance.
std::optional<std::uint64_t> default_memory_limit(std::size_t ranks_on_host);

// A function that gives the resident bytes in one system call; or zero, where the system will not tell.
std::function<std::uint64_t()> resident_meter();

}  // namespace weft::kernel
