// Reads the files that a run is given. Rank 0 reads each and sends it to the others, so they need no
// shared file system; one that has a copy of its own must have the same, if it is read whole. Call it on
// every rank alike, inside agree_on().
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "comm/communicator.hpp"
#include "kernel/daemon/inputs/text_parts.hpp"
#include "weft/builder.hpp"

namespace weft::kernel {

// The bytes of a local file or pipe, unpacked if it is gzip. Throws an InputError with the path and the
// cause.
std::string read_file(const std::string& path);

// For a model that is built in one process, with no run around it.
Builder::Services local_services();

// A pipe is not one: it can be read only once.
bool is_readable_file(const std::string& path);

// What a checkpoint remembers of an input. Size and hash are of the decoded text, so a file may be saved
// again in another encoding.
struct InputMark {
    std::string given;  // the path that the model asked for
    std::string path;   // absolute
    std::uint64_t size = 0;
    std::uint64_t hash = 0;

    static InputMark of(const std::string& given, const TextFile& file);
    static InputMark of(const std::string& given, TextParts& parts);  // reads the rest; the hash is another
    void serialize(auto& archive) { archive(given, path, size, hash); }
};

class Inputs {
public:
    explicit Inputs(comm::Communicator& ranks) : ranks_(ranks) {}

    TextFile read(const std::string& path);

    struct Opened {
        TextReader reader;
        std::shared_ptr<TextParts> parts;  // what it reads from, on rank 0
    };
    Opened open(const std::string& path, TextParts::Hashing hashing);

    // Where to look for a relative path that names nothing in the working directory.
    void also_search(const std::string& folder) {
        folder_ = folder.size() > 2 && folder.ends_with("/.") ? folder.substr(0, folder.size() - 2) : folder;
    }

    // Where to look first for `path`.
    void relocate(const std::string& path, std::string place) { places_[path] = std::move(place); }

    // The file that read() would open.
    std::string locate(const std::string& path) const;

    const std::vector<std::string>& files_read() const { return files_read_; }

private:
    comm::Communicator& ranks_;
    std::string folder_;
    std::map<std::string, std::string> places_;
    std::vector<std::string> files_read_;
};

}  // namespace weft::kernel
