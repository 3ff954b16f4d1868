#include "kernel/record/output_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <system_error>

#include "weft/text.hpp"

namespace weft::kernel {

namespace {

std::string cannot_write(const std::string& path) {
    const std::string reason = std::generic_category().message(errno);
    return "cannot write " + printable(path) + ": " + reason;
}

}  // namespace

void OutputFile::check(const std::string& path) {
    struct stat status{};
    if (::stat(path.c_str(), &status) == 0) {
        // Opening a pipe only to close it would end its reader's input.
        errno = EISDIR;
        if (S_ISDIR(status.st_mode) || ::access(path.c_str(), W_OK) != 0)
            throw InputError(cannot_write(path));
        return;
    }
    const int descriptor = ::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (descriptor < 0 && errno == EEXIST) return;  // a link to a file that is not there yet
    if (descriptor < 0) throw InputError(cannot_write(path));
    ::close(descriptor);
    ::unlink(path.c_str());
}

OutputFile::OutputFile(std::string path)
    : path_(std::move(path)), file_(std::fopen(path_.c_str(), "we"), std::fclose) {
    if (!file_) throw InputError(cannot_write(path_));
}

void OutputFile::write(std::string_view text) {
    if (std::fwrite(text.data(), 1, text.size(), file_.get()) != text.size()) fail();
}

void OutputFile::flush() {
    if (std::fflush(file_.get()) != 0) fail();
}

void OutputFile::close() {
    if (std::fclose(file_.release()) != 0) fail();
}

void OutputFile::fail() const { throw std::runtime_error(cannot_write(path_)); }

}  // namespace weft::kernel
