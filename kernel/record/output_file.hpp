// A file that the run writes. Every failure throws, with the path and the system's reason.
#pragma once

#include <cstdio>
#include <memory>
#include <string>
#include <string_view>

namespace weft::kernel {

class OutputFile {
public:
    // Throws an InputError if `path` could not be written. It leaves what is there untouched, so all
    // outputs can be checked before any is emptied.
    static void check(const std::string& path);

    // Creates the file, or empties it.
    explicit OutputFile(std::string path);

    void write(std::string_view text);
    void flush();

    // Some file systems report a failed write only here.
    void close();

private:
    [[noreturn]] void fail() const;

    std::string path_;
    std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
};

}  // namespace weft::kernel
