// A whole checkpoint in memory, written and read through a file that no disk holds.
#pragma once

#include <sys/mman.h>

#include <filesystem>

#include "kernel/daemon/checkpoint/reader.hpp"

namespace weft::kernel {

struct Checkpoint {
    CheckpointHeader header;
    std::vector<Block> blocks;
};

// This rank's blocks, when they are dealt out like cards.
inline NextBlock deal(const std::vector<Block>& blocks, const comm::Communicator& ranks) {
    return [&blocks, &ranks, next = static_cast<std::size_t>(ranks.rank())]() mutable {
        const std::size_t index = std::exchange(next, next + ranks.size());
        return index < blocks.size() ? std::optional(blocks[index]) : std::nullopt;
    };
}

struct MemoryFile {
    Descriptor descriptor{::memfd_create("checkpoint", MFD_CLOEXEC)};
    std::string path = "/proc/self/fd/" + std::to_string(descriptor.get());
};

// For a checkpoint in parts, whose files need names.
struct ScratchFolder {
    ScratchFolder() {
        if (::mkdtemp(path.data()) == nullptr) throw std::runtime_error(cannot("make", path));
    }
    ScratchFolder(const ScratchFolder&) = delete;
    ScratchFolder& operator=(const ScratchFolder&) = delete;
    ~ScratchFolder() {
        std::error_code ignored;
        std::filesystem::remove_all(path, ignored);
    }

    std::string path = std::filesystem::temp_directory_path() / "weft-XXXXXX";
};

inline Bytes encode_checkpoint(const Checkpoint& checkpoint) {
    const MemoryFile file;
    BlockFileWriter writer(file.path, encode_header(checkpoint.header));
    for (const Block& block : checkpoint.blocks) writer.add(block);
    writer.finish();
    Bytes bytes;
    comm::append(bytes, comm::as_bytes(read_file(file.path)));
    return bytes;
}

inline Checkpoint decode_checkpoint(ByteView bytes) {
    const MemoryFile file;
    OutputFile output(file.path);
    if (!bytes.empty()) output.write(comm::as_text(bytes));
    output.close();
    Checkpoint checkpoint{read_header(file.path), {}};
    CheckpointReader reader(file.path, checkpoint.header);
    while (std::optional<Block> block = reader.next()) checkpoint.blocks.push_back(std::move(*block));
    return checkpoint;
}

}  // namespace weft::kernel
