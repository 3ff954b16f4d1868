// The steps of decoding that a whole file and one read in parts have in common. Any thread may call them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace weft::detail {

// How many bytes are examined to recognise UTF-16 that has no byte-order mark.
inline constexpr std::size_t utf16_sample_bytes = 4096;

inline constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
inline constexpr char dos_end_of_file = '\x1A';

inline constexpr const char* found_nul = "found a NUL byte, so this is not a text file";
inline constexpr const char* damaged_utf16 = "the UTF-16 text is damaged or cut short";

inline bool is_surrogate(char32_t code) { return code >= 0xD800 && code <= 0xDFFF; }

enum class ByteOrder : std::uint8_t { little, big };

// From the start of the file called `name`. Throws an InputError for UTF-32.
std::optional<ByteOrder> utf16_order(const std::string& name, std::string_view bytes);

// Stops before a unit that is cut short or is half of a pair, and leaves it in `bytes`.
std::string take_utf16(std::string_view& bytes, ByteOrder order);

void append_utf8(std::string& text, char32_t code);

// CR CR LF, which a second conversion to CRLF leaves, is one line end too.
void unify_line_ends(std::string& text);

struct ByteCounts {
    std::uint64_t line_ends = 0;
    bool plain = true;  // ASCII without NUL or CR, which decoding leaves as it is
};

ByteCounts count_bytes(std::string_view text);

// "NAME:LINE: CAUSE"
std::string at_line(const std::string& name, std::uint64_t line, const std::string& cause);

}  // namespace weft::detail
