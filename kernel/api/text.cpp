#include "weft/text.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <optional>
#include <utility>

#include "kernel/api/decoding.hpp"

namespace weft {

namespace {

struct Character {
    char32_t code;
    std::size_t size;  // in bytes

    bool is_stray_byte() const { return size == 1 && code >= 0x80; }
};

bool is_continuation(char byte) { return (static_cast<unsigned char>(byte) & 0xC0) == 0x80; }

// The character at the start of `text`, which is not empty; or its first byte if that starts none.
Character first_character(std::string_view text) {
    const Character byte{static_cast<unsigned char>(text[0]), 1};
    if (byte.code < 0xC2 || byte.code > 0xF4) return byte;
    const std::size_t size = byte.code < 0xE0 ? 2 : byte.code < 0xF0 ? 3 : 4;
    if (text.size() < size) return byte;
    char32_t code = byte.code & (0x7FU >> size);
    for (const char next : text.substr(1, size - 1)) {
        if (!is_continuation(next)) return byte;
        code = code << 6 | (static_cast<unsigned char>(next) & 0x3FU);
    }
    const bool overlong = (size == 3 && code < 0x800) || (size == 4 && code < 0x10000);
    return overlong || detail::is_surrogate(code) || code > 0x10FFFF ? byte : Character{code, size};
}

// The length of the longest start of `bytes` that is UTF-8. ASCII goes a word at a time.
std::size_t valid_length(std::string_view bytes) {
    std::size_t at = 0;
    while (at < bytes.size()) {
        if (std::uint64_t word = 0; bytes.size() - at >= sizeof word) {
            std::memcpy(&word, bytes.data() + at, sizeof word);
            if ((word & 0x8080808080808080) == 0) {
                at += sizeof word;
                continue;
            }
        }
        const Character character = first_character(bytes.substr(at));
        if (character.is_stray_byte()) break;
        at += character.size;
    }
    return at;
}

bool is_space(char32_t code) {
    if (code < 0x80) return code == ' ' || (code >= '\t' && code <= '\r');
    // U+FEFF is a byte-order mark, which joining two files leaves at the start of a line.
    return code == 0xA0 || (code >= 0x2000 && code <= 0x200B) || code == 0x202F || code == 0x205F ||
           code == 0x3000 || code == 0xFEFF;
}

// Controls, odd spaces, and the marks that break a line or change its direction.
bool is_invisible(char32_t code) {
    return code < ' ' || (code >= 0x7F && code < 0xA0) || (code != ' ' && is_space(code)) ||
           (code >= 0x200C && code <= 0x200F) || (code >= 0x2028 && code <= 0x202E) ||
           (code >= 0x2060 && code <= 0x2069);
}

std::string_view trim_front(std::string_view text) {
    while (!text.empty()) {
        const Character character = first_character(text);
        if (!is_space(character.code)) break;
        text.remove_prefix(character.size);
    }
    return text;
}

std::string escape(std::string_view text, std::size_t most_characters) {
    std::string shown;
    for (std::size_t count = 0; !text.empty(); ++count) {
        if (count == most_characters) return shown + "...";
        const auto [code, size] = first_character(text);
        text.remove_prefix(size);
        if (code == '\t' || code == '\n') {
            shown += code == '\t' ? "\\t" : "\\n";
        } else if (is_invisible(code)) {
            shown += code < 0x80 ? "\\x" : "\\u";
            for (int shift = code < 0x80 ? 4 : 12; shift >= 0; shift -= 4)
                shown += "0123456789abcdef"[code >> shift & 0xF];
        } else {
            detail::append_utf8(shown, code);
        }
    }
    return shown;
}

std::size_t line_at(std::string_view text, std::size_t offset) {
    return 1 + count_line_ends(text.substr(0, offset));
}

// Empty unless all of `field` is one number.
template <class Number>
std::optional<Number> read_number(std::string_view field) {
    if (field.starts_with('+') && !field.starts_with("+-")) field.remove_prefix(1);
    Number value{};
    const auto [end, error] = std::from_chars(field.data(), field.data() + field.size(), value);
    if (error != std::errc{} || end != field.data() + field.size()) return std::nullopt;
    return value;
}

}  // namespace

void check_text_size(std::string_view name, std::uint64_t size) {
    if (size > max_text_bytes)
        throw InputError(printable(name) + ": the file has " + std::to_string(size) +
                         " bytes, and the limit is " + std::to_string(max_text_bytes >> 30) + " GiB");
}

std::string valid_utf8(std::string bytes) {
    std::size_t valid = valid_length(bytes);
    if (valid == bytes.size()) return bytes;
    std::string text;
    std::string_view rest = bytes;
    for (; valid < rest.size(); valid = valid_length(rest)) {
        text += rest.substr(0, valid);
        detail::append_utf8(text, static_cast<unsigned char>(rest[valid]));
        rest.remove_prefix(valid + 1);
    }
    text += rest;
    return text;
}

std::string printable(std::string_view text) { return escape(text, text.size()); }

std::string quote(std::string_view text) { return '\'' + escape(text, max_quoted_characters) + '\''; }

std::string_view trim(std::string_view text) {
    text = trim_front(text);
    while (!text.empty()) {
        std::size_t start = text.size() - 1;
        while (start > 0 && is_continuation(text[start])) --start;
        const Character last = first_character(text.substr(start));
        if (!is_space(last.code) || start + last.size != text.size()) break;
        text.remove_suffix(last.size);
    }
    return text;
}

std::string_view Fields::next() {
    std::size_t size = 0;
    while (size < rest_.size()) {
        const Character character = first_character(rest_.substr(size));
        if (character.code == ',' || is_space(character.code)) break;
        size += character.size;
    }
    const std::string_view field = rest_.substr(0, size);
    rest_ = trim_front(rest_.substr(size));
    more_ = !rest_.empty();
    if (rest_.starts_with(',')) rest_ = trim_front(rest_.substr(1));
    return field;
}

std::uint64_t count_line_ends(std::string_view text) { return detail::count_bytes(text).line_ends; }

Lines& Lines::operator++() {
    while (!rest_.empty()) {
        std::string_view text = rest_.substr(0, rest_.find('\n'));
        rest_.remove_prefix(std::min(text.size() + 1, rest_.size()));
        if (rules_.comment != '\0') text = text.substr(0, text.find(rules_.comment));
        line_ = {line_.number + 1, trim(text)};
        if (rules_.keep_blank || !line_.text.empty()) return *this;
    }
    done_ = true;
    return *this;
}

TextFile::TextFile(std::string name, std::string bytes) : name_(std::move(name)) {
    check_text_size(name_, bytes.size());
    std::string_view undecoded;
    if (const auto order = detail::utf16_order(name_, bytes)) {
        undecoded = bytes;
        text_ = detail::take_utf16(undecoded, *order);
    } else {
        text_ = valid_utf8(std::move(bytes));
    }
    check_text_size(name_, text_.size());

    if (text_.starts_with(detail::byte_order_mark)) text_.erase(0, detail::byte_order_mark.size());
    if (text_.ends_with(detail::dos_end_of_file)) text_.pop_back();
    detail::unify_line_ends(text_);

    if (const std::size_t nul = text_.find('\0'); nul != std::string::npos)
        fail(line_at(text_, nul), detail::found_nul);
    if (!undecoded.empty()) fail(line_at(text_, text_.size()), detail::damaged_utf16);
}

std::uint64_t TextFile::whole_number(std::size_t line, std::string_view field, std::string_view what,
                                     std::uint64_t most) const {
    const auto value = read_number<std::uint64_t>(field);
    if (!value || *value > most)
        fail(line, std::string(what) + " must be a whole number from 0 to " + std::to_string(most) +
                       ", not " + quote(field));
    return *value;
}

double TextFile::real_number(std::size_t line, std::string_view field, std::string_view what) const {
    const auto value = read_number<double>(field);
    if (!value || !std::isfinite(*value))
        fail(line, std::string(what) + " must be a finite number such as 2.5 or 1e-3, not " + quote(field));
    return *value;
}

void TextFile::fail(std::size_t line, const std::string& cause) const {
    throw InputError(detail::at_line(name_, line, cause));
}

void TextFile::fail(const std::string& cause) const {
    throw InputError(printable(name_) + ": " + valid_utf8(cause));
}

}  // namespace weft
