#include "kernel/daemon/checkpoint/format.hpp"

#include <fmt/core.h>
#include <zlib.h>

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

void put_facts(Bytes& bytes, const NamedValues& values) {
    comm::put(bytes, std::uint64_t{values.size()});
    for (const auto& [name, value] : values) {
        comm::put_text(bytes, name);
        comm::put_text(bytes, value);
    }
}

NamedValues get_facts(comm::Reader& reader) {
    NamedValues values;
    for (auto count = reader.get<std::uint64_t>(); count != 0; --count) {
        const std::string_view name = reader.text();
        values.emplace_back(name, reader.text());
    }
    return values;
}

// Counters go by name, so that a release may add or drop one.
void put_position(Bytes& bytes, const Position& position) {
    comm::put(bytes, position.gvt);
    comm::put(bytes, position.totals.last_event);
    comm::put(bytes, position.totals.query_digest);
    comm::put(bytes, std::uint64_t{counter_fields.size()});
    for (const CounterField& field : counter_fields) {
        comm::put_text(bytes, field.name);
        comm::put(bytes, position.totals.counters.*field.member);
    }
}

Position get_position(comm::Reader& reader) {
    Position position{reader.get<Key>()};
    position.totals.last_event = reader.get<Time>();
    position.totals.query_digest = reader.get<std::uint64_t>();
    for (auto count = reader.get<std::uint64_t>(); count != 0; --count) {
        const std::string_view name = reader.text();
        const auto value = reader.get<std::uint64_t>();
        for (const CounterField& field : counter_fields)
            if (name == field.name) position.totals.counters.*field.member = value;
    }
    require_intact(position.gvt.time >= 0 && position.totals.last_event >= 0,
                   "its virtual time is impossible");
    return position;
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
    Bytes bytes;
    comm::put_text(bytes, header.model);
    for (const NamedValues* values : {&header.shape, &header.model_options, &header.run_options})
        put_facts(bytes, *values);
    comm::put(bytes, std::uint64_t{header.inputs.size()});
    for (const InputMark& input : header.inputs) {
        comm::put_text(bytes, input.given);
        comm::put_text(bytes, input.path);
        comm::put(bytes, input.size);
        comm::put(bytes, input.hash);
    }
    put_position(bytes, header.position);
    comm::put(bytes, header.wall_seconds);
    for (const OutputMark* mark : {&header.output, &header.trace}) {
        comm::put_text(bytes, mark->path);
        comm::put(bytes, mark->length);
        comm::put(bytes, mark->tail_crc);
    }
    const RunTotals& totals = header.position.totals;
    comm::put(bytes, totals.output_digest);
    comm::put(bytes, totals.frontier);
    comm::put(bytes, totals.first_vanished);
    return bytes;
}

CheckpointHeader decode_header(ByteView bytes, std::uint32_t version) try {
    constexpr double longest_run = 1e9;  // seconds; in nanoseconds it still fits 63 bits
    comm::Reader reader(bytes);
    CheckpointHeader header;
    header.version = version;
    header.model = reader.text();
    for (NamedValues* values : {&header.shape, &header.model_options, &header.run_options})
        *values = get_facts(reader);
    for (auto count = reader.get<std::uint64_t>(); count != 0; --count)
        header.inputs.push_back({std::string(reader.text()), std::string(reader.text()),
                                 reader.get<std::uint64_t>(), reader.get<std::uint64_t>()});
    header.position = get_position(reader);
    header.wall_seconds = reader.get<double>();
    require_intact(header.wall_seconds >= 0 && header.wall_seconds < longest_run,
                   "its wall time is impossible");
    for (OutputMark* mark : {&header.output, &header.trace})
        *mark = {std::string(reader.text()), reader.get<std::uint64_t>(), reader.get<std::uint32_t>()};
    if (RunTotals& totals = header.position.totals; version >= 2) {
        totals.output_digest = reader.get<std::uint64_t>();
        totals.frontier = reader.get<Key>();
        totals.first_vanished = reader.get<VanishedDelay>();
        require_intact(totals.frontier.time >= 0 && totals.frontier.time < never,
                       "its virtual time is impossible");
    }
    require_intact(reader.done(), "its header is too long");
    return header;
} catch (const std::out_of_range&) {
    throw DamagedCheckpoint("its header ends too early");
}

CheckpointEncoder::CheckpointEncoder(Write write, const CheckpointHeader& header) : write_(std::move(write)) {
    Preamble preamble{checkpoint_magic, checkpoint_version, 0};
    preamble.crc = own_crc(preamble);
    write_(comm::to_bytes(preamble));
    const Bytes bytes = encode_header(header);
    if (bytes.size() > max_checkpoint_header_bytes)
        throw std::runtime_error("the options and the names of the inputs take more than 16 MiB");
    frame(header_frame, bytes);
}

void CheckpointEncoder::finish() { frame(end_frame, {}); }

void CheckpointEncoder::frame(std::uint32_t type, ByteView payload) {
    FrameHead head{type, frames_++, payload.size(), crc_of(payload), 0};
    head.crc = own_crc(head);
    write_(comm::to_bytes(head));
    if (!payload.empty()) write_(payload);
}

CheckpointDecoder::CheckpointDecoder(Read read, std::uint64_t size) : read_(std::move(read)), left_(size) {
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
    if (!bytes.empty()) read_(bytes);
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

Checkpoint decode_checkpoint(ByteView bytes) {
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
