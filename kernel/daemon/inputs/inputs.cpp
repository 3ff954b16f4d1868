#include "kernel/daemon/inputs/inputs.hpp"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <memory>

#include "kernel/base/hash.hpp"
#include "kernel/base/output_file.hpp"
#include "kernel/daemon/inputs/agreement.hpp"

namespace weft::kernel {

bool is_readable_file(const std::string& path) {
    struct stat status{};
    return ::stat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode) && ::access(path.c_str(), R_OK) == 0;
}

std::string read_file(const std::string& path) {
    InputFile file(path);
    check_text_size(path, file.stored_size());
    std::string bytes;
    bytes.reserve(file.stored_size());
    std::array<char, std::size_t{1} << 16> block{};
    while (const std::size_t size = file.read(block)) {
        check_text_size(path, bytes.size() + size);
        bytes.append(block.data(), size);
    }
    return bytes;
}

Builder::Services local_services() {
    return {[](const std::string& path) { return TextFile(path, read_file(path)); },
            [](const std::string& path) { return reader_of(std::make_shared<TextParts>(path)); }};
}

InputMark InputMark::of(const std::string& given, TextParts& parts) {
    parts.skip_rest();
    return {given, absolute_path(parts.name()), parts.size(), parts.hash()};
}

InputMark InputMark::of(const std::string& given, const TextFile& file) {
    return {given, absolute_path(file.name()), file.text().size(), hash_bytes(comm::as_bytes(file.text()))};
}

std::string Inputs::locate(const std::string& path) const {
    std::vector<std::string> candidates;
    if (const auto place = places_.find(path); place != places_.end()) candidates.push_back(place->second);
    candidates.push_back(path);
    if (!folder_.empty() && !path.starts_with('/')) candidates.push_back(folder_ + '/' + path);
    for (const std::string& candidate : candidates)
        if (::access(candidate.c_str(), F_OK) == 0) return candidate;
    return candidates.front();
}

TextFile Inputs::read(const std::string& path) {
    const std::string local_path = locate(path);
    files_read_.push_back(local_path);
    std::string bytes = ranks_.rank() == 0 ? read_file(local_path) : "";
    if (ranks_.size() > 1) {
        confirm(ranks_, {{"the file to read", path}});
        const comm::ByteView own = comm::as_bytes(bytes);
        bytes = comm::as_text(ranks_.wait(ranks_.broadcast({own.begin(), own.end()})));
        if (ranks_.rank() != 0 && is_readable_file(local_path) && read_file(local_path) != bytes)
            throw InputError(fmt::format("the input {} differs from rank 0's; update or remove this copy",
                                         printable(local_path)));
    }
    return {local_path, std::move(bytes)};
}

Inputs::Opened Inputs::open(const std::string& path, TextParts::Hashing hashing) {
    const std::string local_path = locate(path);
    files_read_.push_back(local_path);
    const auto parts = ranks_.rank() == 0 ? std::make_shared<TextParts>(local_path, hashing) : nullptr;
    if (ranks_.size() == 1) return {reader_of(parts), parts};
    confirm(ranks_, {{"the file to open", path}});
    const auto next = [&ranks = ranks_, parts, path](TextPart& part) {
        Bytes message;
        if (parts && parts->next(part)) {
            message.reserve(sizeof part.first_line + part.text.size());
            comm::put(message, part.first_line);
            comm::append(message, comm::as_bytes(part.text));
        }
        confirm(ranks, {{"the file to read on in", path}});
        message = ranks.wait(ranks.broadcast(std::move(message)));
        if (message.empty() || parts) return !message.empty();
        comm::Reader reader(message);
        part.first_line = reader.get<std::uint64_t>();
        part.text = comm::as_text(reader.rest());
        return true;
    };
    return {TextReader(local_path, next), parts};
}

}  // namespace weft::kernel
