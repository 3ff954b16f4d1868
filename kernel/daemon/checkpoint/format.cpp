#include "kernel/daemon/checkpoint/format.hpp"

#include <fmt/format.h>

#include "kernel/api/columns.hpp"
#include "weft/detail/codec.hpp"

namespace weft::kernel {

namespace {

// Counters go by name, so that a release may add or drop one.
using NamedCounters = std::vector<std::pair<std::string, std::uint64_t>>;

// The header's fields in the order of the file, for both writing and reading.
void archive_header(auto& archive, auto& header, NamedCounters& counters, std::uint32_t version) {
    auto& totals = header.position.totals;
    archive(header.model, header.shape, header.model_options, header.run_options, header.inputs);
    archive(header.position.gvt, totals.last_event, totals.query_digest, counters, header.wall_seconds);
    archive(header.output, header.trace);
    if (version >= 2) archive(totals.output_digest, totals.frontier, totals.first_vanished);
    if (version >= 3) archive(header.parts_id, header.part_checksums);
    if (version >= 4) archive(header.statistics, header.tables);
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

std::vector<std::string> statistics_of(const Blueprint& model) {
    std::vector<std::string> names;
    names.reserve(model.statistics.size());
    for (const Statistic& statistic : model.statistics)
        names.push_back(fmt::format("{} {}", name_of(statistic.kind()), statistic.name().text()));
    return names;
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

CheckpointHeader read_header(const std::string& path) {
    const BlockFileReader file(path);
    CheckpointHeader header = decode_header(file.header(), file.version());
    require_intact(header.part_checksums.empty() || file.size() == 0, "it has both parts and blocks");
    return header;
}

}  // namespace weft::kernel
