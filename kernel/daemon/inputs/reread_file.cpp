#include "kernel/daemon/inputs/reread_file.hpp"

#include "kernel/base/output_file.hpp"

namespace weft::kernel {

namespace {

// No part begins at this line.
constexpr std::uint64_t no_more_parts = 0;

bool has_text(const std::string& path, std::uint64_t size, std::uint64_t hash) {
    try {
        if (!is_readable_file(path)) return false;
        TextParts parts(path, TextParts::Hashing::on);
        parts.skip_rest();
        return parts.size() == size && parts.hash() == hash;
    } catch (const InputError&) {
        return false;
    }
}

}  // namespace

RereadFile::RereadFile(const std::string& path) : name_(path), on_disk_(is_readable_file(path)) {
    TextParts parts(path, TextParts::Hashing::on);
    if (!on_disk_) text_ = std::make_shared<std::vector<TextPart>>();
    for (TextPart part; parts.next(part);)
        if (text_) text_->push_back(part);
    size_ = parts.size();
    hash_ = parts.hash();
}

RereadFile::RereadFile(comm::Reader& message, const std::string& local_path)
    : name_(local_path), size_(message.get<std::uint64_t>()), hash_(message.get<std::uint64_t>()) {
    if (!message.get<bool>()) {
        on_disk_ = has_text(local_path, size_, hash_);
        return;
    }
    text_ = std::make_shared<std::vector<TextPart>>();
    for (auto line = message.get<std::uint64_t>(); line != no_more_parts; line = message.get<std::uint64_t>())
        text_->push_back({line, std::string(message.text())});
}

void RereadFile::put(comm::Bytes& message, bool text_wanted) const {
    const bool with_text = text_wanted || text_;
    comm::put(message, size_);
    comm::put(message, hash_);
    comm::put(message, with_text);
    if (!with_text) return;
    TextReader reader = open();
    for (TextPart part; reader.next(part);) {
        comm::put(message, part.first_line);
        comm::put_text(message, part.text);
    }
    comm::put(message, no_more_parts);
}

InputMark RereadFile::mark(const std::string& given) const {
    return {given, absolute_path(name_), size_, hash_};
}

TextReader RereadFile::open() const {
    if (text_)
        return {name_, [text = text_, given = std::size_t{0}](TextPart& part) mutable {
                    if (given == text->size()) return false;
                    part = (*text)[given++];
                    return true;
                }};
    const auto parts = std::make_shared<TextParts>(name_, TextParts::Hashing::on);
    return {
        name_, [parts, size = size_, hash = hash_](TextPart& part) {
            if (parts->next(part)) return true;
            if (parts->size() == size && parts->hash() == hash) return false;
            throw InputError("the input " + printable(parts->name()) + " has changed since the study began");
        }};
}

}  // namespace weft::kernel
