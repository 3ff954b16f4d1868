// Partitions: a part for each LP, as a file in gpmetis's format and as a placement on ranks and
// shards. Every rank derives the same rank for each LP. Only group_shards() limits its caller's
// thread, as min_cut() does.
#pragma once

#include "kernel/core/placement/graph.hpp"
#include "kernel/core/placement/placement.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

// More than any machine has shards, and few enough for a table of parts to be harmless.
inline constexpr std::uint32_t max_parts = 1U << 24;

// One part number per line.
std::string partition_text(std::span<const std::uint32_t> part_of);

// Folds a file's parts onto the ranks: each takes an equal run of them. Throws an InputError unless
// the file has a part for each LP, and a multiple of `ranks` parts.
Placement read_partition(const TextFile& file, LpId lps, int rank, int ranks);

// Leaves every LP on its rank, and cuts this rank's into as many parts as it will have shards.
// `workers` and `shard_size` are as for Sharding.
Placement group_shards(const Placement& placement, const Graph& profile, int rank, int ranks,
                       unsigned workers, Slot shard_size);

}  // namespace weft::kernel
