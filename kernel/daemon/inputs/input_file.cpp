#include "kernel/daemon/inputs/input_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <vector>

#include "kernel/base/descriptor.hpp"
#include "weft_libraries.hpp"

#if WEFT_HAS_ZLIB
#include <zlib.h>
#endif

namespace weft::kernel {

namespace {

constexpr std::string_view gzip_magic = "\x1F\x8B";

// The most that Linux gives without privileges. The writer can then go on while a part is parsed.
constexpr int pipe_capacity = 1 << 20;

}  // namespace

#if WEFT_HAS_ZLIB

class InputFile::Gzip {
public:
    explicit Gzip(InputFile& file) : file_(file) {
        constexpr int gzip_only = 16;
        if (inflateInit2(&stream_, MAX_WBITS + gzip_only) != Z_OK) throw std::bad_alloc();
    }
    Gzip(const Gzip&) = delete;
    Gzip& operator=(const Gzip&) = delete;
    ~Gzip() { inflateEnd(&stream_); }

    std::size_t read(std::span<char> buffer) {
        if (!failure_.empty()) throw InputError(failure_);
        stream_.next_out = reinterpret_cast<Bytef*>(buffer.data());
        stream_.avail_out = static_cast<uInt>(buffer.size());
        while (stream_.avail_out != 0) {
            if (stream_.avail_in == 0 && !refill()) break;
            if (between_members_ && !begin_member()) continue;
            const int status = inflate(&stream_, Z_NO_FLUSH);
            between_members_ = status == Z_STREAM_END;
            if (status == Z_MEM_ERROR) throw std::bad_alloc();
            if (status != Z_OK && status != Z_STREAM_END)
                fail(std::string("is damaged: ") + (stream_.msg != nullptr ? stream_.msg : "no cause given"));
        }
        return buffer.size() - stream_.avail_out;
    }

private:
    [[noreturn]] void fail(const std::string& cause) {
        failure_ = printable(file_.path_) + ": the gzip data " + cause;
        throw InputError(failure_);
    }

    bool refill() {
        stream_.next_in = reinterpret_cast<Bytef*>(packed_.data());
        stream_.avail_in = static_cast<uInt>(file_.read_stored(packed_));
        if (stream_.avail_in == 0 && !between_members_) fail("is cut short");
        return stream_.avail_in != 0;
    }

    // Zeros after a member are padding, such as a tape's.
    bool begin_member() {
        for (; stream_.avail_in != 0 && *stream_.next_in == 0; --stream_.avail_in) ++stream_.next_in;
        if (stream_.avail_in == 0) return false;
        if (static_cast<char>(*stream_.next_in) != gzip_magic.front()) fail("is followed by something else");
        inflateReset(&stream_);
        return true;
    }

    InputFile& file_;
    z_stream stream_{};
    std::vector<char> packed_ = std::vector<char>(std::size_t{1} << 17);
    bool between_members_ = false;
    std::string failure_;
};

#else

class InputFile::Gzip {
public:
    explicit Gzip(InputFile& file) {
        throw InputError(printable(file.path_) +
                         ": the file is gzip, and this Weft was built without zlib. Unpack it, or give "
                         "/dev/stdin for its name and pipe it through zcat");
    }

    static std::size_t read(std::span<char> /*buffer*/) { return 0; }
};

#endif

InputFile::InputFile(std::string path)
    : path_(std::move(path)), file_(std::fopen(path_.c_str(), "re"), std::fclose) {
    struct stat status{};
    if (!file_ || ::fstat(fileno(file_.get()), &status) != 0) throw InputError(cannot("read", path_));
    stored_size_ = status.st_size;
    if (S_ISFIFO(status.st_mode)) ::fcntl(fileno(file_.get()), F_SETPIPE_SZ, pipe_capacity);
    std::string start(gzip_magic.size(), '\0');
    start.resize(read_stored(start));
    peeked_ = start;
    if (start == gzip_magic) gzip_ = std::make_unique<Gzip>(*this);
}

InputFile::~InputFile() = default;

std::size_t InputFile::read(std::span<char> buffer) {
    return gzip_ ? gzip_->read(buffer) : read_stored(buffer);
}

std::size_t InputFile::read_stored(std::span<char> buffer) {
    std::size_t size = peeked_.copy(buffer.data(), buffer.size());
    peeked_.erase(0, size);
    if (std::feof(file_.get()) == 0)
        size += std::fread(buffer.data() + size, 1, buffer.size() - size, file_.get());
    if (std::ferror(file_.get()) != 0) throw InputError(cannot("read", path_));
    return size;
}

}  // namespace weft::kernel
