// The files of a checkpoint that each rank writes a part of. They are in a folder beside the checkpoint,
// named by an id that is never used again: so no host can have a stale view of it, and no dead run can write
// to it. Any thread may call these, but for the collective.
#pragma once

#include "kernel/daemon/checkpoint/block_file.hpp"

namespace weft::kernel {

struct PartsFolder {
    std::string run_directory;
    std::uint64_t id = 0;

    // Makes an empty one.
    static PartsFolder make(const std::string& run_directory);

    // All that are there.
    static std::vector<PartsFolder> list(const std::string& run_directory);

    std::string path() const;
    std::string file(std::uint32_t part) const;

    // The header of that file.
    Bytes label(std::uint32_t part) const;

    // Throws a DamagedCheckpoint unless the file is that part, with that checksum.
    BlockFileReader open(std::uint32_t part, std::uint32_t checksum) const;

    // With its files, as far as it can.
    void remove() const;

    // Gives every rank rank 0's. Collective.
    comm::Task<> share(comm::Communicator& ranks);
};

// Whether every rank can write a file into rank 0's `run_directory` that rank 0 then sees. Collective.
bool all_ranks_share(comm::Communicator& ranks, const std::string& run_directory);

}  // namespace weft::kernel
