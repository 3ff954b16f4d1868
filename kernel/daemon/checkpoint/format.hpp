// A checkpoint's header as bytes, which docs/checkpoint-format.md specifies. Any thread may call these.
#pragma once

#include "kernel/daemon/checkpoint/block_file.hpp"
#include "kernel/daemon/inputs/agreement.hpp"
#include "kernel/daemon/inputs/inputs.hpp"

namespace weft::kernel {

// All that a resume needs besides the blocks.
struct CheckpointHeader {
    std::uint32_t version = checkpoint_version;  // of the file that it was read from
    std::string model;
    NamedValues shape;          // from shape_of()
    NamedValues model_options;  // as text
    NamedValues run_options;    // those of the kernel's that a resume inherits
    std::vector<InputMark> inputs;
    Position position;
    double wall_seconds = 0;
    OutputMark output;
    OutputMark trace;
    std::vector<std::string>
        statistics;  // from statistics_of(), or none if they were not kept from the start
    std::vector<std::pair<std::string, OutputMark>> tables;  // by their names and header lines, if written

    // If the blocks are in parts, and not in this file.
    std::uint64_t parts_id = 0;
    std::vector<std::uint32_t> part_checksums;
};

// What must not change between the program that wrote the blocks and the one that reads them.
NamedValues shape_of(const Blueprint& model);

std::vector<std::string> statistics_of(const Blueprint& model);

Bytes encode_header(const CheckpointHeader& header);
CheckpointHeader decode_header(ByteView bytes, std::uint32_t version = checkpoint_version);

// Throws as a BlockFileReader does.
CheckpointHeader read_header(const std::string& path);

}  // namespace weft::kernel
