// A file that many runs read in parts, and that must be the same for all. Its text is kept only where the
// file cannot be opened again. It never changes, so any thread may call it.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "comm/bytes.hpp"
#include "kernel/daemon/inputs/inputs.hpp"

namespace weft::kernel {

class RereadFile {
public:
    // Reads a local file or pipe through.
    explicit RereadFile(const std::string& path);

    // What another rank has put. Unless that has the text, it looks for the same at `local_path`.
    RereadFile(comm::Reader& message, const std::string& local_path);

    // The text goes too if it is wanted, or is kept here.
    void put(comm::Bytes& message, bool text_wanted) const;

    InputMark mark(const std::string& given) const;

    bool can_open() const { return text_ || on_disk_; }

    // At its end the reader throws an InputError if the file has changed.
    TextReader open() const;

private:
    std::string name_;
    std::uint64_t size_ = 0;
    std::uint64_t hash_ = 0;
    bool on_disk_ = false;
    std::shared_ptr<std::vector<TextPart>> text_;
};

}  // namespace weft::kernel
