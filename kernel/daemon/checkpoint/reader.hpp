// Reads one of several equal shares of a checkpoint's blocks. With as many shares as parts, each is a part.
// It has one file open at most, and none after its last block. One thread at a time may call it.
#pragma once

#include "kernel/daemon/checkpoint/format.hpp"
#include "kernel/daemon/checkpoint/parts.hpp"

namespace weft::kernel {

class CheckpointReader {
public:
    // `header` is that of the checkpoint at `path`.
    CheckpointReader(std::string path, const CheckpointHeader& header, int share = 0, int shares = 1);

    // Empty after the last. Throws a DamagedCheckpoint, which names the part if there are parts.
    std::optional<Block> next();

private:
    void open_next_file();

    std::string path_;
    PartsFolder folder_;
    std::vector<std::uint32_t> checksums_;  // of the parts
    std::uint64_t share_;
    std::uint64_t shares_;

    // What is yet to be opened, where file n spans from n * shares_ to (n + 1) * shares_.
    std::uint64_t from_;
    std::uint64_t to_;

    std::uint32_t part_ = 0;
    std::optional<BlockFileReader> file_;
    std::vector<std::size_t> unread_;  // blocks of that file; the last is next
};

}  // namespace weft::kernel
