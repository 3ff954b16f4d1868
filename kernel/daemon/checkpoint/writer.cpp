#include "kernel/daemon/checkpoint/writer.hpp"

namespace weft::kernel {

void CheckpointWriter::begin(const Position& position) {
    attempt([&] {
        const CheckpointHeader header = describe_(position);
        draft_.emplace(directory_->file(run_files::draft));
        bytes_ = 0;
        const auto write = [this](ByteView bytes) {
            draft_->write(comm::as_text(bytes));
            bytes_ += bytes.size();
        };
        encoder_.emplace(write, header);
    });
}

void CheckpointWriter::write(const Block& block) {
    attempt([&] { encoder_->add(block); });
}

void CheckpointWriter::commit() {
    attempt([&] {
        encoder_->finish();
        draft_->sync();
        draft_->close();
        const std::string path = directory_->publish_draft();
        draft_.reset();
        done_(path, bytes_);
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
    if (!draft_) return;
    draft_.reset();
    ::unlink(directory_->file(run_files::draft).c_str());
}

}  // namespace weft::kernel
