// A file that the run writes. Every failure throws, with the path and the system's reason.
#pragma once

#include <cstdint>
#include <cstdio>
#include <memory>
#include <string>
#include <string_view>

namespace weft::kernel {

// How far an output had got at a checkpoint. A pipe or a device keeps nothing, so its length is zero.
struct OutputMark {
    std::string path;  // absolute; empty for no output
    std::uint64_t length = 0;
    std::uint32_t tail_crc = 0;  // of the last 4 KiB

    void serialize(auto& archive) { archive(path, length, tail_crc); }
};

class OutputFile {
public:
    // Throws an InputError if `path` could not be written. It leaves what is there untouched, so all
    // outputs can be checked before any is emptied.
    static void check(const std::string& path);

    // The file that has what `mark` describes: the marked one, or else `path`. Throws an InputError if
    // neither has.
    static std::string find_marked(const std::string& path, const OutputMark& mark);

    // Creates the file, or empties it.
    explicit OutputFile(std::string path);

    // Goes on from `mark`: cuts the file back, or copies that much into it from the marked one.
    OutputFile(std::string path, const OutputMark& mark);

    void write(std::string_view text);
    void flush();

    // Returns once all that was written is on disk.
    void sync();
    OutputMark mark();

    // Some file systems report a failed write only here.
    void close();

private:
    void open(const char* mode);
    [[noreturn]] void fail() const;

    std::string path_;
    std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{nullptr, std::fclose};
    bool name_synced_ = false;
};

// Links are left as they are, so that /dev/stdout stays /dev/stdout.
std::string absolute_path(const std::string& path);

// Whether writing to one would change the other. Neither need exist yet; devices and pipes never count.
bool is_same_file(const std::string& path, const std::string& other_path);

// Makes the names in a folder outlast a crash.
void sync_folder(const std::string& path);

}  // namespace weft::kernel
