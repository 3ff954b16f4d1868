// Takes the words of a GOAL file from the front of some text, in which comments have become spaces. It checks
// no bounds: at least `padding` NULs must follow the text. One thread at a time may call it.
#pragma once

#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

#include <weft/text_reader.hpp>

namespace goal {

// Such as l17, whose stem is l and whose number is 17.
struct Label {
    std::string_view text;
    std::size_t stem = 0;  // its length: all of the text, unless the rest is how `number` is written
    std::uint64_t number = 0;

    bool is_numbered() const { return stem != text.size(); }
};

class Scanner {
public:
    static constexpr std::size_t padding = 16;

    Scanner(const weft::TextReader& file, const char* text, std::uint64_t first_line)
        : at(text), line(first_line), file_(&file) {}

    // The next character that is no space.
    [[gnu::always_inline]] char peek() {
        while (*at == ' ') ++at;
        if (static_cast<signed char>(*at) <= '\t') [[unlikely]]
            at = past_spaces(at);
        return *at;
    }

    [[gnu::always_inline]] bool at_end_of_statement() {
        const char next = peek();
        return next == '\n' || next == '}' || next == '\0';
    }

    // No space need follow it.
    template <std::size_t size>
    [[gnu::always_inline]] bool take(const char (&word)[size]) {
        static_assert(size <= padding);
        peek();
        if (std::memcmp(at, word, size - 1) != 0) return false;
        at += size - 1;
        return true;
    }

    bool at_digit() { return is_digit(peek()); }

    // `what` is for the message if there is none, or it is above `most`.
    [[gnu::always_inline]] std::uint64_t number(const char* what, std::uint64_t most) {
        peek();
        const char* const start = at;
        const std::uint64_t value = digits();
        if (static_cast<std::size_t>(at - start) - 1 >= exact_digits || value > most) [[unlikely]]
            check_number(*this, start, what, most);
        return value;
    }

    // Its text is empty if none is here.
    [[gnu::always_inline]] Label label() {
        if (!is_letter(peek())) return {};
        const char* const start = at;
        const char* tail = nullptr;
        std::uint64_t value = 0;
        do {
            while (is_letter(*++at)) {
            }
            tail = at;
            value = digits();
        } while (is_letter(*at));
        const auto length = static_cast<std::size_t>(at - tail);
        if (length > exact_digits || (*tail == '0' && length > 1)) [[unlikely]]
            tail = at;
        return {{start, static_cast<std::size_t>(at - start)}, static_cast<std::size_t>(tail - start), value};
    }

    [[noreturn]] void fail(const std::string& cause) const { file_->fail(line, cause); }
    [[noreturn, gnu::always_inline]] void expected(const char* what) const { fail_to_find(*this, what); }

    const char* at;
    std::uint64_t line;

private:
    // So many cannot overflow.
    static constexpr std::size_t exact_digits = 19;

    static bool is_digit(char c) { return c >= '0' && c <= '9'; }
    static bool is_letter(char c) { return ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c == '_'; }

    [[gnu::always_inline]] std::uint64_t digits() {
        std::uint64_t value = 0;
        for (; is_digit(*at); ++at) value = value * 10 + static_cast<unsigned>(*at - '0');
        return value;
    }

    // Tabs, and such spaces as come with text that is pasted from a page.
    [[gnu::pure]] static const char* past_spaces(const char* text);

    // They take copies, so that a Scanner can stay in registers.
    static void check_number(Scanner scanner, const char* start, const char* what, std::uint64_t most);
    [[noreturn]] static void fail_to_find(Scanner scanner, const char* what);

    const weft::TextReader* file_;
};

}  // namespace goal
