#include "kernel/daemon/checkpoint/block_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>

#include "kernel/base/crc32.hpp"

namespace weft::kernel {

namespace {

constexpr std::array<char, 8> checkpoint_magic = {'W', 'E', 'F', 'T', 'C', 'K', 'P', 'T'};
constexpr std::uint32_t header_frame = 0;
constexpr std::uint32_t end_frame = 0xffffffff;

struct Preamble {
    std::array<char, 8> magic;
    std::uint32_t version;
    std::uint32_t crc;
};

struct FrameHead {
    std::uint32_t type;
    std::uint32_t index;
    std::uint64_t length;
    std::uint32_t payload_crc;
    std::uint32_t crc;
};
static_assert(sizeof(Preamble) == 16 && sizeof(FrameHead) == 24);

// Of all its fields but the last.
std::uint32_t own_crc(const auto& record, std::uint32_t so_far = 0) {
    return crc_of(std::as_bytes(std::span(&record, 1)).first(sizeof record - sizeof record.crc), so_far);
}

}  // namespace

BlockFileWriter::BlockFileWriter(const std::string& path, ByteView header) : file_(path) {
    Preamble preamble{checkpoint_magic, checkpoint_version, 0};
    preamble.crc = own_crc(preamble);
    put(comm::to_bytes(preamble));
    if (header.size() > max_checkpoint_header_bytes)
        throw std::runtime_error("the options and the names of the inputs take more than 16 MiB");
    frame(header_frame, header);
}

std::uint64_t BlockFileWriter::finish() {
    frame(end_frame, {});
    file_.sync();
    file_.close();
    return size_;
}

void BlockFileWriter::put(ByteView bytes) {
    file_.write(comm::as_text(bytes));
    size_ += bytes.size();
}

void BlockFileWriter::frame(std::uint32_t type, ByteView payload) {
    FrameHead head{type, frames_++, payload.size(), crc_of(payload), 0};
    head.crc = own_crc(head);
    checksum_ = own_crc(head, checksum_);
    put(comm::to_bytes(head));
    if (!payload.empty()) put(payload);
}

// Without O_NONBLOCK, a pipe of that name would never open.
BlockFileReader::BlockFileReader(const std::string& path)
    : file_(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)) {
    struct stat status{};
    if (!file_ || ::fstat(file_.get(), &status) != 0) throw DamagedCheckpoint(cannot("read", "it"));
    const std::uint64_t file_size = status.st_size;
    Preamble preamble{};
    require_intact(file_size >= sizeof preamble, "it is cut short");
    read_at(0, std::as_writable_bytes(std::span(&preamble, 1)));
    require_intact(preamble.magic == checkpoint_magic, "it does not begin as a checkpoint does");
    require_intact(preamble.crc == own_crc(preamble), "its version fails its checksum");
    version_ = preamble.version;
    if (version_ < 1 || version_ > checkpoint_version)
        throw InputError(fmt::format("it has format version {}, and this Weft reads versions 1 to {}",
                                     version_, checkpoint_version));
    list_frames(file_size);
}

void BlockFileReader::list_frames(std::uint64_t file_size) {
    for (std::uint64_t offset = sizeof(Preamble);;) {
        FrameHead head{};
        require_intact(sizeof head <= file_size - offset, "it is cut short");
        read_at(offset, std::as_writable_bytes(std::span(&head, 1)));
        offset += sizeof head;
        require_intact(head.crc == own_crc(head), "the head of a block fails its checksum");
        require_intact(head.index == frames_.size(), "a block is missing or out of order");
        checksum_ = own_crc(head, checksum_);
        if (frames_.empty()) {
            require_intact(head.type == header_frame, "it has no header");
            require_intact(head.length <= max_checkpoint_header_bytes, "its header is above 16 MiB");
        } else if (head.type == end_frame) {
            require_intact(head.length == 0 && offset == file_size, "it goes on after its end");
            return;
        } else {
            const auto type = static_cast<Block::Type>(head.type);
            require_intact(type >= Block::Type::lps && type <= Block::Type::statistics,
                           "it has a block of an unknown type");
        }
        require_intact(head.length <= file_size - offset, "it is cut short");
        frames_.push_back({head.type, head.payload_crc, offset, head.length});
        offset += head.length;
    }
}

Block BlockFileReader::block(std::size_t index) const {
    const Frame& frame = frames_[index + 1];
    return {static_cast<Block::Type>(frame.type), payload(frame)};
}

Bytes BlockFileReader::payload(const Frame& frame) const {
    Bytes bytes(frame.length);
    read_at(frame.offset, bytes);
    require_intact(frame.payload_crc == crc_of(bytes), "a block fails its checksum");
    return bytes;
}

void BlockFileReader::read_at(std::uint64_t offset, std::span<std::byte> bytes) const {
    while (!bytes.empty()) {
        const ssize_t got = ::pread(file_.get(), bytes.data(), bytes.size(), static_cast<off_t>(offset));
        if (got < 0 && errno == EINTR) continue;
        if (got <= 0) throw DamagedCheckpoint(got == 0 ? "it is cut short" : cannot("read", "it"));
        bytes = bytes.subspan(got);
        offset += got;
    }
}

}  // namespace weft::kernel
