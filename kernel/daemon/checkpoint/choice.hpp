// Finds the newest checkpoint that is whole, by reading it through. Main thread only.
#pragma once

#include "kernel/daemon/checkpoint/reader.hpp"
#include "kernel/daemon/checkpoint/run_directory.hpp"

namespace weft::kernel {

struct ChosenCheckpoint {
    CheckpointHeader header;
    std::optional<CheckpointReader> reader;  // of this rank's share, if it has one
};

// The ranks share the reading of a checkpoint in parts if they all can; otherwise rank 0 does it. Only rank 0
// has a `directory`. Collective; throws a Refusal if no checkpoint is whole.
ChosenCheckpoint choose_checkpoint(comm::Communicator& ranks, RunDirectory* directory,
                                   const RunDirectory::Warn& warn);

}  // namespace weft::kernel
