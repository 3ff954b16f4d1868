// A text file that a user wrote, decoded to UTF-8. Every reader in Weft goes through it.
//
// The text is always valid UTF-8 without NULs, and its lines end in '\n' alone. A TextFile never
// changes, so any thread may read it. Lines and fields point into it and must not outlive it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <iterator>
#include <limits>
#include <string>
#include <string_view>

#include "weft/types.hpp"

namespace weft {

// The largest text file, before and after decoding. Every rank holds all of it. A TextReader has no limit.
inline constexpr std::uint64_t max_text_bytes = std::uint64_t{2} << 30;

// The most characters that quote() shows, so that a message stays on a line or two.
inline constexpr std::size_t max_quoted_characters = 60;

// Throws an InputError if a file of `size` bytes is too large. Call it before reading the file.
void check_text_size(std::string_view name, std::uint64_t size);

// `bytes` with each byte that is not part of a UTF-8 character read as Latin-1. Pass paths and
// arguments through it on their way to JSON or CSV.
std::string valid_utf8(std::string bytes);

// User text as valid UTF-8 on one line: control and invisible characters are escaped.
std::string printable(std::string_view text);

// The same, shortened and in single quotes, for a message.
std::string quote(std::string_view text);

// `text` without space at either end. Non-breaking and other Unicode spaces count.
std::string_view trim(std::string_view text);

// The fields of a line, from left to right. Space separates them, and so does one comma with any
// space around it: "a, b c,,d" has the five fields a, b, c, an empty one and d.
class Fields {
public:
    explicit Fields(std::string_view line) : rest_(trim(line)), more_(!rest_.empty()) {}

    bool done() const { return !more_; }

    // Empty once done.
    std::string_view next();

private:
    std::string_view rest_;
    bool more_;
};

struct Line {
    std::size_t number = 0;  // from one
    std::string_view text;   // trimmed
};

struct LineRules {
    char comment = '\0';  // starts a comment anywhere in a line; NUL for none
    bool keep_blank = false;
};

// How many times '\n' occurs, at several bytes a cycle.
std::uint64_t count_line_ends(std::string_view text);

// The lines of a text, for one pass of a range-based for.
class Lines {
public:
    Lines(std::string_view text, LineRules rules, std::size_t first_line = 1)
        : rest_(text), rules_(rules), line_{first_line - 1, {}} {
        ++*this;
    }

    Lines begin() const { return *this; }
    static std::default_sentinel_t end() { return {}; }

    const Line& operator*() const { return line_; }
    Lines& operator++();
    bool operator==(std::default_sentinel_t /*end*/) const { return done_; }

private:
    std::string_view rest_;
    LineRules rules_;
    Line line_;
    bool done_ = false;
};

class TextFile {
public:
    // Decodes `bytes`: UTF-8 or UTF-16, with or without a byte-order mark, and with any line ends.
    // Other bytes are read as Latin-1, which keeps different names different and makes a comment in
    // any code page harmless. `name` is what error messages call the file.
    TextFile(std::string name, std::string bytes);

    const std::string& name() const { return name_; }
    const std::string& text() const { return text_; }

    // `for (const auto [number, text] : file.lines({.comment = '#'}))`
    Lines lines(LineRules rules = {}) const& { return {text_, rules}; }
    Lines lines(LineRules rules = {}) const&& = delete;

    // Each reads all of `field`, in decimal, or fails at `line` with a cause that begins with `what`.
    std::uint64_t whole_number(std::size_t line, std::string_view field, std::string_view what,
                               std::uint64_t most = std::numeric_limits<std::uint64_t>::max()) const;
    double real_number(std::size_t line, std::string_view field, std::string_view what) const;

    // Throws an InputError that reads "NAME:LINE: CAUSE". Lines count from one.
    [[noreturn]] void fail(std::size_t line, const std::string& cause) const;

    // Throws an InputError that reads "NAME: CAUSE", for a fault of the file as a whole.
    [[noreturn]] void fail(const std::string& cause) const;

private:
    std::string name_;
    std::string text_;
};

}  // namespace weft
