// The bytes of a local file or pipe, unpacked if it begins as gzip does. Each failure is an InputError with
// the path and the cause. One thread at a time may call it.
#pragma once

#include <cstdint>
#include <cstdio>
#include <memory>
#include <span>
#include <string>

namespace weft::kernel {

class InputFile {
public:
    explicit InputFile(std::string path);
    InputFile(const InputFile&) = delete;
    InputFile& operator=(const InputFile&) = delete;
    ~InputFile();

    // Zero for a pipe.
    std::uint64_t stored_size() const { return stored_size_; }
    bool is_gzip() const { return gzip_ != nullptr; }

    // Fills `buffer`, or returns less because the file has ended.
    std::size_t read(std::span<char> buffer);

private:
    class Gzip;

    std::size_t read_stored(std::span<char> buffer);

    std::string path_;
    std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
    std::uint64_t stored_size_ = 0;
    std::string peeked_;
    std::unique_ptr<Gzip> gzip_;
};

}  // namespace weft::kernel
