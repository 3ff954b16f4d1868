#include "kernel/daemon/run/place.hpp"

#include "kernel/base/assignment.hpp"
#include "kernel/base/output_file.hpp"
#include "kernel/core/placement/partition.hpp"
#include "kernel/core/placement/profile.hpp"

namespace weft::kernel {

namespace {

Placement place_on_ranks(const std::string& choice, LpId lps, int rank, int ranks, Inputs& inputs) {
    if (choice == "block") return Placement::block(lps, rank, ranks);
    if (choice == "round-robin") return Placement::round_robin(lps, rank, ranks);
    try {
        return read_partition(inputs.read(choice), lps, rank, ranks);
    } catch (const InputError& error) {
        if (!std::string_view(error.what()).starts_with("cannot read")) throw;
        throw InputError("--partition must be block, round-robin or a file: " + std::string(error.what()) +
                         suggestion(choice, {"block", "round-robin"}));
    }
}

}  // namespace

Placement place_lps(const Settings& settings, LpId lps, const comm::Communicator& ranks, Inputs& inputs) {
    Placement placement = place_on_ranks(settings.partition, lps, ranks.rank(), ranks.size(), inputs);
    if (!settings.shard_profile.empty())
        placement = group_shards(placement, read_profile(inputs.read(settings.shard_profile), lps),
                                 ranks.rank(), ranks.size(), settings.threads, settings.shard_size);
    // The sequential engine takes an LP's id for its slot, so there the files are only checked.
    if (settings.is_sequential()) return Placement::block(lps, 0, 1);
    return placement;
}

void save_profile(const std::string& path, std::span<const Flow> traffic, LpId lps) {
    const Graph graph = graph_of(traffic, events_at(traffic, lps));
    OutputFile file(path);
    write_profile(graph, [&file](std::string_view text) { file.write(text); });
    file.close();
}

}  // namespace weft::kernel
