// Writes an engine's snapshots into the run directory: a part from each rank if they all share it, and
// otherwise one file through rank 0. After any failure the draft is gone and the earlier checkpoints are as
// they were. The engine calls it, on every rank.
#pragma once

#include "kernel/daemon/checkpoint/parts.hpp"
#include "kernel/daemon/checkpoint/run_directory.hpp"

namespace weft::kernel {

class CheckpointWriter final : public GatheringSink {
public:
    // Rank 0 alone calls these two. The first syncs the outputs and gives the header.
    using Describe = std::function<CheckpointHeader(const Position&)>;
    using Done = std::function<void(const std::string& path, std::uint64_t bytes)>;

    // Only rank 0 has a `directory`.
    CheckpointWriter(RunDirectory* directory, bool in_parts, Describe describe, Done done)
        : directory_(directory),
          in_parts_(in_parts),
          describe_(std::move(describe)),
          done_(std::move(done)) {}
    CheckpointWriter(const CheckpointWriter&) = delete;
    CheckpointWriter& operator=(const CheckpointWriter&) = delete;
    ~CheckpointWriter() override { discard(); }

    comm::Task<> save(comm::Communicator& ranks, Position position, NextBlock next) override;

private:
    void begin(const Position& position) override;
    void write(const Block& block) override;
    void commit() override;

    comm::Task<> save_parts(comm::Communicator& ranks, Position position, NextBlock next);
    void commit_parts(CheckpointHeader header, ByteView reports);
    void publish(std::uint64_t bytes_in_parts);
    void attempt(const std::function<void()>& step);
    void discard();

    RunDirectory* directory_;
    bool in_parts_;
    Describe describe_;
    Done done_;
    std::optional<BlockFileWriter> draft_;
    std::optional<PartsFolder> draft_parts_;
};

}  // namespace weft::kernel
