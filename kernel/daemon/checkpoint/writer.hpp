// Writes an engine's snapshots into the run directory. After any failure the draft is gone and the earlier
// checkpoints are as they were. The engine calls it, on rank 0.
#pragma once

#include "kernel/daemon/checkpoint/run_directory.hpp"

namespace weft::kernel {

class CheckpointWriter final : public SnapshotSink {
public:
    // Syncs the outputs and gives the header.
    using Describe = std::function<CheckpointHeader(const Position&)>;
    using Done = std::function<void(const std::string& path, std::uint64_t bytes)>;

    // `directory` may be null on the ranks that never write.
    CheckpointWriter(RunDirectory* directory, Describe describe, Done done)
        : directory_(directory), describe_(std::move(describe)), done_(std::move(done)) {}
    CheckpointWriter(const CheckpointWriter&) = delete;
    CheckpointWriter& operator=(const CheckpointWriter&) = delete;
    ~CheckpointWriter() override { discard(); }

    void begin(const Position& position) override;
    void write(const Block& block) override;
    void commit() override;

private:
    void attempt(const std::function<void()>& step);
    void discard();

    RunDirectory* directory_;
    Describe describe_;
    Done done_;
    std::optional<CheckpointEncoder> encoder_;
};

}  // namespace weft::kernel
