#include "kernel/daemon/checkpoint/writer.hpp"

namespace weft::kernel {

void CheckpointWriter::begin(const Position& position) {
    attempt([&] { encoder_.emplace(directory_->file(run_files::draft), describe_(position)); });
}

void CheckpointWriter::write(const Block& block) {
    attempt([&] { encoder_->add(block); });
}

void CheckpointWriter::commit() {
    attempt([&] {
        const std::uint64_t bytes = encoder_->finish();
        done_(directory_->publish_draft(), bytes);
    });
}

void CheckpointWriter::attempt(const std::function<void()>& step) {
    try {
        step();
    } catch (const std::runtime_error& error) {
        discard();
        throw std::runtime_error(std::string("a checkpoint failed: ") + error.what() +
                                 "; any earlier ones are whole");
    }
}

void CheckpointWriter::discard() {
    encoder_.reset();
    if (directory_ != nullptr) ::unlink(directory_->file(run_files::draft).c_str());
}

}  // namespace weft::kernel
