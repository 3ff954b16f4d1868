// A file of checksummed blocks, as a checkpoint and each of its parts is; docs/checkpoint-format.md specifies
// it. No length is believed before its checksum has been, and none may exceed the file. One thread at a time
// may call a writer or a reader.
#pragma once

#include "kernel/base/descriptor.hpp"
#include "kernel/base/output_file.hpp"
#include "kernel/core/snapshot/snapshot.hpp"

namespace weft::kernel {

inline constexpr std::uint32_t checkpoint_version = 4;
inline constexpr std::uint64_t max_checkpoint_header_bytes = std::uint64_t{16} << 20;

// The bytes are not a whole checkpoint, so an older one is worth a try.
class DamagedCheckpoint : public InputError {
public:
    using InputError::InputError;
};

inline void require_intact(bool condition, const char* damage) {
    if (!condition) throw DamagedCheckpoint(damage);
}

class BlockFileWriter {
public:
    // Creates the file, or empties it.
    BlockFileWriter(const std::string& path, ByteView header);

    void add(const Block& block) { frame(static_cast<std::uint32_t>(block.type), block.bytes); }

    // Returns the size of the file, once that is on disk.
    std::uint64_t finish();

    // Of the heads of all blocks so far, and so of their payloads too.
    std::uint32_t checksum() const { return checksum_; }

private:
    void put(ByteView bytes);
    void frame(std::uint32_t type, ByteView payload);

    OutputFile file_;
    std::uint64_t size_ = 0;
    std::uint32_t frames_ = 0;
    std::uint32_t checksum_ = 0;
};

// Throws a DamagedCheckpoint, or a plain InputError for a sound file of a later version.
class BlockFileReader {
public:
    // Checks the heads of all blocks, and reads no payload.
    explicit BlockFileReader(const std::string& path);

    std::uint32_t version() const { return version_; }
    std::uint32_t checksum() const { return checksum_; }
    Bytes header() const { return payload(frames_.front()); }

    // The data blocks.
    std::size_t size() const { return frames_.size() - 1; }
    Block block(std::size_t index) const;

private:
    struct Frame {
        std::uint32_t type;
        std::uint32_t payload_crc;
        std::uint64_t offset;
        std::uint64_t length;
    };

    void list_frames(std::uint64_t file_size);
    Bytes payload(const Frame& frame) const;
    void read_at(std::uint64_t offset, std::span<std::byte> bytes) const;

    Descriptor file_;
    std::uint32_t version_ = 0;
    std::uint32_t checksum_ = 0;
    std::vector<Frame> frames_;  // but for the end
};

}  // namespace weft::kernel
