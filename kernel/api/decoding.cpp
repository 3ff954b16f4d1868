#include "kernel/api/decoding.hpp"

#include <algorithm>

#include "weft/text.hpp"

namespace weft::detail {

// Weft's formats are mostly ASCII, so in UTF-16 the high byte of most units is zero and the low
// byte of next to none.
std::optional<ByteOrder> utf16_order(const std::string& name, std::string_view bytes) {
    using namespace std::string_view_literals;
    if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv))
        throw InputError(at_line(name, 1, "the file is in UTF-32; save it as UTF-8"));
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

void append_utf8(std::string& text, char32_t code) {
    if (code < 0x80) {
        text += static_cast<char>(code);
        return;
    }
    const int continuations = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    text += static_cast<char>(0xFF80U >> continuations | code >> 6 * continuations);
    for (int i = continuations - 1; i >= 0; --i) text += static_cast<char>(0x80 | (code >> 6 * i & 0x3F));
}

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

// The inner loop has bytes alone, and a length that they can count, so that it becomes vector code.
ByteCounts count_bytes(std::string_view text) {
    constexpr std::size_t run = 240;
    ByteCounts counts;
    const auto count = [&counts](const char* bytes, std::size_t size) {
        std::uint8_t line_ends = 0;
        std::uint8_t odd = 0;
        for (std::size_t i = 0; i < size; ++i) {
            const auto byte = static_cast<signed char>(bytes[i]);
            line_ends += static_cast<std::uint8_t>(byte == '\n');
            odd |= static_cast<std::uint8_t>(byte <= 0) | static_cast<std::uint8_t>(byte == '\r');
        }
        counts.line_ends += line_ends;
        if (odd != 0) counts.plain = false;
    };
    for (; text.size() >= run; text.remove_prefix(run)) count(text.data(), run);
    count(text.data(), text.size());
    return counts;
}

std::string at_line(const std::string& name, std::uint64_t line, const std::string& cause) {
    return printable(name) + ':' + std::to_string(line) + ": " + valid_utf8(cause);
}

}  // namespace weft::detail
