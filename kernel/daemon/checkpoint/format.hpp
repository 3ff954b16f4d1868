// A checkpoint as bytes, which docs/checkpoint-format.md specifies. No length is believed before its
// checksum has been, and none may exceed the file. One thread at a time may call an encoder or a decoder.
#pragma once

#include "kernel/base/descriptor.hpp"
#include "kernel/base/output_file.hpp"
#include "kernel/core/snapshot/snapshot.hpp"
#include "kernel/daemon/inputs/agreement.hpp"
#include "kernel/daemon/inputs/inputs.hpp"

namespace weft::kernel {

inline constexpr std::uint32_t checkpoint_version = 2;
inline constexpr std::uint64_t max_checkpoint_header_bytes = std::uint64_t{16} << 20;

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
};

// What must not change between the program that wrote the blocks and the one that reads them.
NamedValues shape_of(const Blueprint& model);

// The bytes are not a whole checkpoint, so an older one is worth a try.
class DamagedCheckpoint : public InputError {
public:
    using InputError::InputError;
};

Bytes encode_header(const CheckpointHeader& header);
CheckpointHeader decode_header(ByteView bytes, std::uint32_t version = checkpoint_version);

class CheckpointEncoder {
public:
    // Creates the file, or empties it.
    CheckpointEncoder(const std::string& path, const CheckpointHeader& header);

    void add(const Block& block) { frame(static_cast<std::uint32_t>(block.type), block.bytes); }

    // Returns the size of the file, once that is on disk.
    std::uint64_t finish();

private:
    void put(ByteView bytes);
    void frame(std::uint32_t type, ByteView payload);

    OutputFile file_;
    std::uint64_t size_ = 0;
    std::uint32_t frames_ = 0;
};

// Throws a DamagedCheckpoint, or a plain InputError for a sound file of a later version.
class CheckpointDecoder {
public:
    explicit CheckpointDecoder(const std::string& path);

    const CheckpointHeader& header() const { return header_; }

    // Empty at the end block, after which it must not be called.
    std::optional<Block> next();

private:
    void take(std::span<std::byte> bytes);
    std::pair<std::uint32_t, Bytes> frame();

    Descriptor file_;
    std::uint64_t left_ = 0;
    std::uint32_t frames_ = 0;
    CheckpointHeader header_;
};

}  // namespace weft::kernel
