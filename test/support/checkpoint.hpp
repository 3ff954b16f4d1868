// A whole checkpoint in memory, written and read through a file that no disk holds.
#pragma once

#include <sys/mman.h>

#include "kernel/daemon/checkpoint/format.hpp"

namespace weft::kernel {

struct Checkpoint {
    CheckpointHeader header;
    std::vector<Block> blocks;
};

struct MemoryFile {
    Descriptor descriptor{::memfd_create("checkpoint", MFD_CLOEXEC)};
    std::string path = "/proc/self/fd/" + std::to_string(descriptor.get());
};

inline Bytes encode_checkpoint(const Checkpoint& checkpoint) {
    const MemoryFile file;
    CheckpointEncoder encoder(file.path, checkpoint.header);
    for (const Block& block : checkpoint.blocks) encoder.add(block);
    encoder.finish();
    Bytes bytes;
    comm::append(bytes, comm::as_bytes(read_file(file.path)));
    return bytes;
}

inline Checkpoint decode_checkpoint(ByteView bytes) {
    const MemoryFile file;
    OutputFile output(file.path);
    if (!bytes.empty()) output.write(comm::as_text(bytes));
    output.close();
    CheckpointDecoder decoder(file.path);
    Checkpoint checkpoint{decoder.header(), {}};
    while (std::optional<Block> block = decoder.next()) checkpoint.blocks.push_back(std::move(*block));
    return checkpoint;
}

}  // namespace weft::kernel
