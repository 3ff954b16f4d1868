#include "kernel/daemon/inputs/text_parts.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "kernel/base/hash.hpp"

namespace weft::kernel {

namespace {

constexpr std::size_t hash_block_bytes = 16;

// A CR is known to end a line only once the two bytes after it are.
constexpr std::size_t longest_line_end = 3;

// Just after the last line end at or after `from`, or zero if there is none.
std::size_t end_of_whole_lines(std::string_view text, std::size_t from) {
    for (std::size_t at = text.size(); at-- > from;)
        if (text[at] == '\n' || (text[at] == '\r' && at + longest_line_end <= text.size())) return at + 1;
    return 0;
}

std::uint64_t with_block(std::uint64_t hash, std::string_view block) {
    std::array<std::uint64_t, 2> words{};
    std::memcpy(words.data(), block.data(), block.size());
    return mix(hash ^ words[0], words[1]) + std::rotl(hash, 23);
}

}  // namespace

TextParts::TextParts(const std::string& path, Hashing hashing, std::size_t part_bytes)
    : name_(path), hashing_(hashing), part_bytes_(part_bytes), file_(std::in_place, path) {}

bool TextParts::next(TextPart& part) {
    part.first_line = line_;
    if (file_ && !damage_) {
        read_lines(part.text);
        decode(part.text);
    } else {
        part.text.clear();
    }
    if (part.text.empty() && damage_) std::rethrow_exception(damage_);
    size_ += part.text.size();
    if (hashing_ == Hashing::on) absorb(part.text);
    return !part.text.empty();
}

// The string keeps its old length while it is filled, since growing it would clear what is to be overwritten.
void TextParts::read_lines(std::string& text) {
    std::size_t size = half_line_.size();
    text.resize(std::max(text.size(), size));
    half_line_.copy(text.data(), size);
    for (;;) {
        const std::size_t searched = size - std::min(size, longest_line_end);
        size = read_more(text, size);
        if (!file_) return text.resize(size);
        const std::string_view read(text.data(), size);
        if (const std::size_t end = end_of_whole_lines(read, searched); end != 0) {
            half_line_ = read.substr(end);
            return text.resize(end);
        }
        if (read.find('\0', searched) != std::string_view::npos) return text.resize(size);
        if (size > max_line_bytes)
            throw InputError(detail::at_line(
                name_, line_, "the line is longer than " + std::to_string(max_line_bytes >> 20) + " MiB"));
    }
}

// Puts it after the first `size` bytes of `text`, and returns their new number.
std::size_t TextParts::read_more(std::string& text, std::size_t size) {
    std::size_t wanted = part_bytes_;
    if (!begun_) {
        // A small file gets a small buffer.
        if (!file_->is_gzip() && file_->stored_size() != 0)
            wanted = std::min(wanted, file_->stored_size() + 1);
        wanted = std::max(wanted + wanted % 2, detail::utf16_sample_bytes);
    }
    text.resize(std::max(text.size(), size + wanted));
    const std::string_view fresh(text.data() + size, file_->read({text.data() + size, wanted}));
    if (fresh.size() < wanted) file_.reset();
    if (!std::exchange(begun_, true)) utf16_ = detail::utf16_order(name_, fresh);
    if (!utf16_) return size + fresh.size();

    half_unit_ += fresh;
    std::string_view rest = half_unit_;
    text.resize(size);
    text += detail::take_utf16(rest, *utf16_);
    constexpr std::size_t pair_bytes = 4;
    utf16_damaged_ = rest.size() >= (file_ ? pair_bytes : 1);
    if (utf16_damaged_) file_.reset();
    half_unit_.erase(0, half_unit_.size() - rest.size());
    return text.size();
}

void TextParts::decode(std::string& text) {
    if (!file_ && text.ends_with(detail::dos_end_of_file)) text.pop_back();
    detail::ByteCounts counts = detail::count_bytes(text);
    std::size_t nul = std::string::npos;
    if (!counts.plain) {
        text = valid_utf8(std::move(text));
        if (size_ == 0 && text.starts_with(detail::byte_order_mark))
            text.erase(0, detail::byte_order_mark.size());
        detail::unify_line_ends(text);
        nul = text.find('\0');
        counts = detail::count_bytes(std::string_view(text).substr(0, nul));
    }
    line_ += counts.line_ends;
    if (nul != std::string::npos)
        damage_ = std::make_exception_ptr(NotText(detail::at_line(name_, line_, detail::found_nul)));
    else if (utf16_damaged_)
        damage_ = std::make_exception_ptr(InputError(detail::at_line(name_, line_, detail::damaged_utf16)));
    if (damage_) text.resize(text.rfind('\n', nul) + 1);
}

void TextParts::absorb(std::string_view text) {
    const std::size_t missing = std::min(hash_block_bytes - unhashed_.size(), text.size());
    unhashed_ += text.substr(0, missing);
    text.remove_prefix(missing);
    if (unhashed_.size() < hash_block_bytes) return;
    std::uint64_t hash = with_block(hash_, unhashed_);
    for (; text.size() >= hash_block_bytes; text.remove_prefix(hash_block_bytes))
        hash = with_block(hash, text.substr(0, hash_block_bytes));
    hash_ = hash;
    unhashed_ = text;
}

std::uint64_t TextParts::hash() const { return mix(with_block(hash_, unhashed_), size_); }

void TextParts::skip_rest() {
    TextPart part;
    while (next(part)) {
    }
}

void TextParts::check_packing() {
    if (!file_ || !file_->is_gzip()) return;
    std::string block(usual_bytes, '\0');
    while (file_->read(block) == block.size()) {
    }
    file_.reset();
}

TextReader reader_of(const std::shared_ptr<TextParts>& parts) {
    return {parts->name(), [parts](TextPart& part) { return parts->next(part); }};
}

}  // namespace weft::kernel
