#include "kernel/daemon/checkpoint/format.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <zlib.h>

#include "weft/detail/codec.hpp"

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

std::uint32_t crc_of(ByteView bytes) {
    return static_cast<std::uint32_t>(
        ::crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

// Of all its fields but the last.
std::uint32_t own_crc(const auto& record) {
    return crc_of(std::as_bytes(std::span(&record, 1)).first(sizeof record - sizeof record.crc));
}

void require_intact(bool condition, const char* damage) {
    if (!condition) throw DamagedCheckpoint(damage);
}

// Counters go by name, so that a release may add or drop one.
using NamedCounters = std::vector<std::pair<std::string, std::uint64_t>>;

// The header's fields in the order of the file, for both writing and reading.
void archive_header(auto& archive, auto& header, NamedCounters& counters, std::uint32_t version) {
    auto& totals = header.position.totals;
    archive(header.model, header.shape, header.model_options, header.run_options, header.inputs);
    archive(header.position.gvt, totals.last_event, totals.query_digest, counters, header.wall_seconds);
    for (auto* mark : {&header.output, &header.trace}) archive(mark->path, mark->length, mark->tail_crc);
    if (version >= 2) archive(totals.output_digest, totals.frontier, totals.first_vanished);
}

}  // namespace

NamedValues shape_of(const Blueprint& model) {
    std::string lp_types;
    for (const detail::LpType& type : model.lp_types)
        lp_types += fmt::format("{}:{} ", type.tag->name(), type.size);
    std::string event_types;
    for (const detail::EventType& type : model.event_types)
        event_types += fmt::format("{}:{} ", type.tag->name(), type.size);
    std::uint64_t arrangement = 0;
    int previous = -1;
    for (const detail::LpGroup& group : model.groups)
        if (std::exchange(previous, group.type) != group.type)
            arrangement = mix(arrangement + group.lps.first, group.type);
    return {{"revision", model.revision},
            {"number of LPs", std::to_string(model.lp_count)},
            {"LP types", std::string(trim(lp_types))},
            {"event types", std::string(trim(event_types))},
            {"arrangement of LP types", fmt::format("{:016x}", arrangement)}};
}

Bytes encode_header(const CheckpointHeader& header) {
    NamedCounters counters;
    for (const CounterField& field : counter_fields)
        counters.emplace_back(field.name, header.position.totals.counters.*field.member);
    Bytes bytes;
    detail::Encoder encoder(bytes);
    archive_header(encoder, header, counters, checkpoint_version);
    return bytes;
}

CheckpointHeader decode_header(ByteView bytes, std::uint32_t version) {
    constexpr double longest_run = 1e9;  // seconds; in nanoseconds it still fits 63 bits
    CheckpointHeader header;
    header.version = version;
    NamedCounters counters;
    detail::Decoder decoder(bytes);
    try {
        archive_header(decoder, header, counters, version);
    } catch (const std::runtime_error&) {
        throw DamagedCheckpoint("its header ends too early");
    }
    RunTotals& totals = header.position.totals;
    for (const auto& [name, value] : counters)
        for (const CounterField& field : counter_fields)
            if (name == field.name) totals.counters.*field.member = value;
    require_intact(header.position.gvt.time >= 0 && totals.last_event >= 0 && totals.frontier.time >= 0 &&
                       totals.frontier.time < never,
                   "its virtual time is impossible");
    require_intact(header.wall_seconds >= 0 && header.wall_seconds < longest_run,
                   "its wall time is impossible");
    require_intact(decoder.bytes_left() == 0, "its header is too long");
    return header;
}

CheckpointEncoder::CheckpointEncoder(const std::string& path, const CheckpointHeader& header) : file_(path) {
    Preamble preamble{checkpoint_magic, checkpoint_version, 0};
    preamble.crc = own_crc(preamble);
    put(comm::to_bytes(preamble));
    const Bytes bytes = encode_header(header);
    if (bytes.size() > max_checkpoint_header_bytes)
        throw std::runtime_error("the options and the names of the inputs take more than 16 MiB");
    frame(header_frame, bytes);
}

std::uint64_t CheckpointEncoder::finish() {
    frame(end_frame, {});
    file_.sync();
    file_.close();
    return size_;
}

void CheckpointEncoder::put(ByteView bytes) {
    file_.write(comm::as_text(bytes));
    size_ += bytes.size();
}

void CheckpointEncoder::frame(std::uint32_t type, ByteView payload) {
    FrameHead head{type, frames_++, payload.size(), crc_of(payload), 0};
    head.crc = own_crc(head);
    put(comm::to_bytes(head));
    if (!payload.empty()) put(payload);
}

// Without O_NONBLOCK, a pipe of that name would never open.
CheckpointDecoder::CheckpointDecoder(const std::string& path)
    : file_(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)) {
    struct stat status{};
    if (!file_ || ::fstat(file_.get(), &status) != 0) throw DamagedCheckpoint(cannot("read", "it"));
    left_ = status.st_size;
    Preamble preamble{};
    take(std::as_writable_bytes(std::span(&preamble, 1)));
    require_intact(preamble.magic == checkpoint_magic, "it does not begin as a checkpoint does");
    require_intact(preamble.crc == own_crc(preamble), "its version fails its checksum");
    if (preamble.version < 1 || preamble.version > checkpoint_version)
        throw InputError(fmt::format("it has format version {}, and this Weft reads versions 1 to {}",
                                     preamble.version, checkpoint_version));
    const auto [type, payload] = frame();
    require_intact(type == header_frame, "it has no header");
    header_ = decode_header(payload, preamble.version);
}

std::optional<Block> CheckpointDecoder::next() {
    auto [number, payload] = frame();
    if (number == end_frame) {
        require_intact(payload.empty() && left_ == 0, "it goes on after its end");
        return {};
    }
    const auto type = static_cast<Block::Type>(number);
    require_intact(type >= Block::Type::lps && type <= Block::Type::effects,
                   "it has a block of an unknown type");
    return Block{type, std::move(payload)};
}

void CheckpointDecoder::take(std::span<std::byte> bytes) {
    require_intact(bytes.size() <= left_, "it is cut short");
    left_ -= bytes.size();
    while (!bytes.empty()) {
        const ssize_t got = ::read(file_.get(), bytes.data(), bytes.size());
        if (got < 0 && errno == EINTR) continue;
        if (got <= 0) throw DamagedCheckpoint(got == 0 ? "it is cut short" : cannot("read", "it"));
        bytes = bytes.subspan(got);
    }
}

std::pair<std::uint32_t, Bytes> CheckpointDecoder::frame() {
    FrameHead head{};
    take(std::as_writable_bytes(std::span(&head, 1)));
    require_intact(head.crc == own_crc(head), "the head of a block fails its checksum");
    require_intact(head.index != 0 || head.length <= max_checkpoint_header_bytes,
                   "its header is above 16 MiB");
    require_intact(head.index == frames_++, "a block is missing or out of order");
    require_intact(head.length <= left_, "it is cut short");
    Bytes payload(head.length);
    take(payload);
    require_intact(head.payload_crc == crc_of(payload), "a block fails its checksum");
    return {head.type, std::move(payload)};
}

}  // namespace weft::kernel
