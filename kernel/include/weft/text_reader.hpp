// A text file of any size, read once from start to end, a part at a time. It is decoded as a TextFile is.
//
// Only the thread that runs build() may call next(), and every rank must call it alike. Any thread may call
// the rest.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <string>

#include "weft/text.hpp"

namespace weft {

// The longest line of a file that is read in parts.
inline constexpr std::size_t max_line_bytes = std::size_t{256} << 20;

// Thrown for a NUL byte, so that a model can say which file it wants instead.
class NotText : public InputError {
public:
    using InputError::InputError;
};

// A few megabytes of whole lines, and never none. Each ends in '\n', unless the file's last does not.
struct TextPart {
    std::uint64_t first_line = 1;
    std::string text;

    // Numbered as in the file.
    Lines lines(LineRules rules = {}) const& { return {text, rules, first_line}; }
    Lines lines(LineRules rules = {}) const&& = delete;
};

class TextReader {
public:
    using Next = std::function<bool(TextPart&)>;

    TextReader(std::string name, Next next) : named_(std::move(name), ""), next_(std::move(next)) {}

    // Over text that is in memory, cut at the first line end after each `part_bytes`.
    explicit TextReader(TextFile file, std::size_t part_bytes = std::size_t{1} << 20);

    const std::string& name() const { return named_.name(); }

    // Overwrites `part`, whose memory it reuses, or returns false at the end. If the file is damaged it
    // gives the lines before the damage, and then throws an InputError.
    bool next(TextPart& part) { return next_(part); }

    // As TextFile's.
    std::uint64_t whole_number(std::uint64_t line, std::string_view field, std::string_view what,
                               std::uint64_t most = std::numeric_limits<std::uint64_t>::max()) const {
        return named_.whole_number(line, field, what, most);
    }
    double real_number(std::uint64_t line, std::string_view field, std::string_view what) const {
        return named_.real_number(line, field, what);
    }
    [[noreturn]] void fail(std::uint64_t line, const std::string& cause) const { named_.fail(line, cause); }
    [[noreturn]] void fail(const std::string& cause) const { named_.fail(cause); }

private:
    TextFile named_;  // empty, for its messages
    Next next_;
};

}  // namespace weft
