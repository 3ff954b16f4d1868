#include "weft/text.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <optional>
#include <utility>

namespace weft {

namespace {

using namespace std::string_view_literals;

// How many bytes are examined to recognise UTF-16 that has no byte-order mark.
constexpr std::size_t utf16_sample_bytes = 4096;

struct Character {
    char32_t code;
    std::size_t size;  // in bytes

    bool is_stray_byte() const { return size == 1 && code >= 0x80; }
};

bool is_continuation(char byte) { return (static_cast<unsigned char>(byte) & 0xC0) == 0x80; }
bool is_surrogate(char32_t code) { return code >= 0xD800 && code <= 0xDFFF; }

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
    return overlong || is_surrogate(code) || code > 0x10FFFF ? byte : Character{code, size};
}

void append_utf8(std::string& text, char32_t code) {
    if (code < 0x80) {
        text += static_cast<char>(code);
        return;
    }
    const int continuations = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    text += static_cast<char>(0xFF80U >> continuations | code >> 6 * continuations);
    for (int i = continuations - 1; i >= 0; --i) text += static_cast<char>(0x80 | (code >> 6 * i & 0x3F));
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
            append_utf8(shown, code);
        }
    }
    return shown;
}

enum class ByteOrder { little, big };

// Weft's formats are mostly ASCII, so in UTF-16 the high byte of most units is zero and the low
// byte of next to none.
std::optional<ByteOrder> utf16_order(std::string_view bytes) {
    if (bytes.starts_with("\xFF\xFE")) return ByteOrder::little;
    if (bytes.starts_with("\xFE\xFF")) return ByteOrder::big;
    if (bytes.size() % 2 != 0) return std::nullopt;
    const std::size_t units = std::min(bytes.size(), utf16_sample_bytes) / 2;
    std::size_t first_zero = 0;
    std::size_t second_zero = 0;
    for (std::size_t unit = 0; unit < units; ++unit) {
        first_zero += bytes[2 * unit] == 0 ? 1 : 0;
        second_zero += bytes[2 * unit + 1] == 0 ? 1 : 0;
    }
    if (second_zero > first_zero + units / 2) return ByteOrder::little;
    if (first_zero > second_zero + units / 2) return ByteOrder::big;
    return std::nullopt;
}

// Stops before a unit that is cut short or is half of a pair, and leaves it in `bytes`.
std::string take_utf16(std::string_view& bytes, ByteOrder order) {
    const std::size_t high = order == ByteOrder::big ? 0 : 1;
    const auto unit = [&](std::size_t at) -> char32_t {
        return static_cast<unsigned char>(bytes[at + high]) << 8 |
               static_cast<unsigned char>(bytes[at + 1 - high]);
    };
    std::string text;
    text.reserve(bytes.size() / 2);
    while (bytes.size() >= 2) {
        char32_t code = unit(0);
        if (is_surrogate(code)) {
            if (code >= 0xDC00 || bytes.size() < 4 || (unit(2) & 0xFC00) != 0xDC00) break;
            code = 0x10000 + ((code & 0x3FF) << 10 | (unit(2) & 0x3FF));
            bytes.remove_prefix(2);
        }
        bytes.remove_prefix(2);
        append_utf8(text, code);
    }
    return text;
}

// CR CR LF, which a second conversion to CRLF leaves, is one line end too.
void unify_line_ends(std::string& text) {
    std::size_t to = text.find('\r');
    if (to == std::string::npos) return;
    for (std::size_t from = to; from < text.size(); ++from) {
        if (text[from] != '\r')
            text[to++] = text[from];
        else if (text[from + 1] != '\n' && (text[from + 1] != '\r' || text[from + 2] != '\n'))
            text[to++] = '\n';
    }
    text.resize(to);
}

std::size_t line_at(std::string_view text, std::size_t offset) {
    return 1 + static_cast<std::size_t>(std::count(text.begin(), text.begin() + offset, '\n'));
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
        append_utf8(text, static_cast<unsigned char>(rest[valid]));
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
    if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv))
        fail(1, "the file is in UTF-32; save it as UTF-8");

    std::string_view undecoded;
    if (const auto order = utf16_order(bytes)) {
        undecoded = bytes;
        text_ = take_utf16(undecoded, *order);
    } else {
        text_ = valid_utf8(std::move(bytes));
    }
    check_text_size(name_, text_.size());

    constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
    constexpr char dos_end_of_file = '\x1A';
    if (text_.starts_with(byte_order_mark)) text_.erase(0, byte_order_mark.size());
    if (text_.ends_with(dos_end_of_file)) text_.pop_back();
    unify_line_ends(text_);

    if (const std::size_t nul = text_.find('\0'); nul != std::string::npos)
        fail(line_at(text_, nul), "found a NUL byte, so this is not a text file");
    if (!undecoded.empty()) fail(line_at(text_, text_.size()), "the UTF-16 text is damaged or cut short");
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
    throw InputError(printable(name_) + ':' + std::to_string(line) + ": " + valid_utf8(cause));
}

void TextFile::fail(const std::string& cause) const {
    throw InputError(printable(name_) + ": " + valid_utf8(cause));
}

}  // namespace weft
