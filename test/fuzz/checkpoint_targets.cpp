#include "fuzz/targets.hpp"
#include "kernel/base/crc32.hpp"
#include "kernel/core/snapshot/scatter.hpp"
#include "kernel/sequential/sequential.hpp"
#include "support/checkpoint.hpp"
#include "weft/weft.hpp"

namespace weft::fuzz {

namespace {

using kernel::Block;
using kernel::Checkpoint;

// From docs/checkpoint-format.md. Each of the two ends in the checksum of its other bytes.
constexpr std::size_t preamble_bytes = 16;
constexpr std::size_t head_bytes = 24;
constexpr std::size_t length_offset = 8;
constexpr std::size_t payload_crc_offset = 16;

// The engine's batches at most double, so a run ends within a few dozen events whatever its times are.
constexpr int most_rounds = 5;

// Any bytes are a valid state or event of this LP, so whatever goes wrong is the kernel's fault.
struct Relay {
    struct Empty {};
    struct Small {
        std::uint32_t hops;
    };
    struct Large {
        std::array<std::uint64_t, 8> words;
    };
    struct Letter {
        std::string text;
        void serialize(auto& archive) { archive(text); }
    };
    using Events = weft::Events<Empty, Small, Large, Letter>;
    static constexpr LpId count = 3;

    std::vector<std::uint32_t> seen;
    std::map<std::uint32_t, std::string> letters;

    void serialize(auto& archive) { archive(seen, letters); }

    static LpId next(Context& ctx) { return (ctx.self() + 1) % count; }

    void start(Context& ctx) {
        seen.push_back(0);
        ctx.send(next(ctx), 1.0 + ctx.self(), Small{1});
        ctx.send(ctx.self(), 5, Empty{});
    }
    void handle(const Empty& /*event*/, Context& /*ctx*/) { seen.clear(); }
    void handle(const Small& event, Context& ctx) {
        seen.push_back(event.hops);
        ctx.send(next(ctx), 1, Large{{event.hops}});
    }
    void handle(const Large& event, Context& ctx) {
        seen.push_back(static_cast<std::uint32_t>(event.words.back()));
        ctx.send(next(ctx), 1, Letter{"a letter"});
    }
    void handle(const Letter& event, Context& ctx) {
        letters[ctx.self()] = event.text;
        ctx.send(next(ctx), 1, Small{2});
    }
};

class FileSink final : public kernel::GatheringSink {
public:
    std::string file;

    void begin(const kernel::Position& position) override {
        kernel::CheckpointHeader header;
        header.model = "relay";
        header.model_options = {{"lps", "3"}};
        header.inputs = {{"given", "path", 1, 2}};
        header.position = position;
        checkpoint_ = {header, {}};
    }
    void write(const Block& block) override { checkpoint_.blocks.push_back(block); }
    void commit() override { file = comm::as_text(kernel::encode_checkpoint(checkpoint_)); }

private:
    Checkpoint checkpoint_;
};

kernel::Blueprint relay_model() {
    kernel::Blueprint model;
    Builder(model, 1, {}).add<Relay>(Relay::count);
    return model;
}

// Runs a little, from `saved` or else from the start, and returns the checkpoint that it ends with.
std::string run_relays(const Checkpoint* saved) {
    const kernel::Blueprint model = relay_model();
    kernel::Settings settings;
    settings.sync = kernel::Sync::sequential;
    settings.profile = "counted, and never written";
    if (saved == nullptr) settings.end = 4.5;
    comm::SoloTransport solo;
    comm::Communicator ranks(solo);
    // AddressSanitizer cannot see inside an arena.
    numa::Memory memory(numa::Allocator::system, [](const std::string&) {});
    kernel::Job job{model, settings, ranks, memory, kernel::Placement::block(Relay::count, 0, 1)};
    FileSink sink;
    job.checkpoints = &sink;
    std::optional<kernel::ScatterSource> source;
    if (saved != nullptr) {
        job.resume_from = &source.emplace(job, saved->header.position, kernel::deal(saved->blocks, ranks));
        job.requests = [round = 0]() mutable {
            kernel::Requests requests;
            if (++round >= most_rounds) requests.stop = kernel::StopReason::request;
            return requests;
        };
    }
    kernel::run_sequential(job);
    return sink.file;
}

// Makes every checksum right, as far as the lengths lead.
std::string sealed(std::string file) {
    const auto seal = [&file](std::size_t at, std::size_t first, std::size_t size) {
        const std::uint32_t crc = kernel::crc_of(comm::as_bytes(file).subspan(first, size));
        std::memcpy(file.data() + at, &crc, sizeof crc);
    };
    const auto seal_record = [&seal](std::size_t first, std::size_t size) {
        seal(first + size - sizeof(std::uint32_t), first, size - sizeof(std::uint32_t));
    };
    if (file.size() >= preamble_bytes) seal_record(0, preamble_bytes);
    for (std::size_t at = preamble_bytes; at + head_bytes <= file.size();) {
        std::uint64_t length = 0;
        std::memcpy(&length, file.data() + at + length_offset, sizeof length);
        length = std::min<std::uint64_t>(length, file.size() - at - head_bytes);
        seal(at + payload_crc_offset, at + head_bytes, length);
        seal_record(at, head_bytes);
        at += head_bytes + length;
    }
    return file;
}

void resume(const std::string& bytes) {
    const Checkpoint checkpoint = kernel::decode_checkpoint(comm::as_bytes(bytes));
    run_relays(&checkpoint);
}

// Comes before each part in an input, which begins with the checkpoint that names them.
constexpr std::string_view next_part = "<part>";

// The blocks of a run's checkpoint, dealt into two parts.
std::string relays_in_parts() {
    const Checkpoint whole = kernel::decode_checkpoint(comm::as_bytes(run_relays(nullptr)));
    const kernel::PartsFolder folder{"", 7};
    Checkpoint manifest{whole.header, {}};
    manifest.header.parts_id = folder.id;
    std::string parts;
    for (std::uint32_t part = 0; part < 2; ++part) {
        const kernel::MemoryFile file;
        kernel::BlockFileWriter writer(file.path, folder.label(part));
        for (std::size_t i = part; i < whole.blocks.size(); i += 2) writer.add(whole.blocks[i]);
        writer.finish();
        manifest.header.part_checksums.push_back(writer.checksum());
        parts.append(next_part).append(kernel::read_file(file.path));
    }
    return std::string(comm::as_text(kernel::encode_checkpoint(manifest))) + parts;
}

// Seals the files, reads them as three ranks would, and cuts each block for those ranks.
void resume_parts(const std::string& bytes) {
    constexpr int ranks = 3;
    const kernel::ScratchFolder run;
    const std::string path = run.path + "/checkpoint";
    std::size_t at = 0;
    const auto save_next = [&](const std::string& as) {
        const std::size_t end = std::min(bytes.find(next_part, at), bytes.size());
        kernel::OutputFile(as).write(sealed(bytes.substr(at, end - at)));
        at = end + next_part.size();
    };
    save_next(path);
    Checkpoint checkpoint{kernel::read_header(path), {}};
    std::vector<std::uint32_t>& checksums = checkpoint.header.part_checksums;
    const kernel::PartsFolder folder{run.path, checkpoint.header.parts_id};
    std::filesystem::create_directory(folder.path());
    for (std::uint32_t part = 0; part < checksums.size() && at <= bytes.size(); ++part) {
        save_next(folder.file(part));
        checksums[part] = kernel::BlockFileReader(folder.file(part)).checksum();
    }

    const kernel::Blueprint model = relay_model();
    const kernel::LocalModel local{model, kernel::Placement::block(Relay::count, 0, ranks), 1, never,
                                   kernel::StatisticsPlan(model, kernel::Settings())};
    for (int rank = 0; rank < ranks; ++rank) {
        kernel::CheckpointReader reader(path, checkpoint.header, rank, ranks);
        while (const std::optional<Block> block = reader.next())
            for (auto& [to, share] : kernel::split_by_rank(*block, local))
                checkpoint.blocks.push_back(std::move(share));
    }
    run_relays(&checkpoint);
}

}  // namespace

Target checkpoint_parts_target() { return {"checkpoint-parts", resume_parts, {relays_in_parts()}}; }

Target checkpoint_target() { return {"checkpoint", resume, {run_relays(nullptr)}, true}; }

Target sealed_checkpoint_target() {
    return {
        "checkpoint-sealed", [](const std::string& bytes) { resume(sealed(bytes)); }, {run_relays(nullptr)}};
}

}  // namespace weft::fuzz
