// A whole checkpoint in memory.
#pragma once

#include "kernel/daemon/checkpoint/format.hpp"

namespace weft::kernel {

struct Checkpoint {
    CheckpointHeader header;
    std::vector<Block> blocks;
};

// The whole reader, over bytes in memory.
inline Checkpoint decode_checkpoint(ByteView bytes) {
    comm::Reader reader(bytes);
    const auto read = [&reader](std::span<std::byte> into) {
        std::memcpy(into.data(), reader.take(into.size()).data(), into.size());
    };
    CheckpointDecoder decoder(read, bytes.size());
    Checkpoint checkpoint{decoder.header(), {}};
    while (std::optional<Block> block = decoder.next()) checkpoint.blocks.push_back(std::move(*block));
    return checkpoint;
}

}  // namespace weft::kernel
