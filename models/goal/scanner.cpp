#include "scanner.hpp"

#include <bit>
#include <charconv>

namespace goal {

const char* Scanner::past_spaces(const char* text) {
    for (;;) {
        while (*text == ' ' || *text == '\t') ++text;
        const auto size = static_cast<std::size_t>(std::countl_one(static_cast<unsigned char>(*text)));
        if (size == 0 || !weft::trim({text, size}).empty()) return text;
        text += size;
    }
}

// A long run of zeros at the front does no harm.
void Scanner::check_number(Scanner scanner, const char* start, const char* what, std::uint64_t most) {
    if (scanner.at == start) scanner.expected(what);
    std::uint64_t value = 0;
    if (std::from_chars(start, scanner.at, value).ec != std::errc{} || value > most)
        scanner.fail(std::string(what) + " must be at most " + std::to_string(most) + ", not " +
                     weft::quote({start, scanner.at}));
}

void Scanner::fail_to_find(Scanner scanner, const char* what) {
    scanner.peek();
    std::string_view found(scanner.at, std::strcspn(scanner.at, "\n"));
    found = found.substr(0, found.find_last_not_of(" \t") + 1);
    scanner.fail("expected " + std::string(what) + ", but " +
                 (found.empty() ? "the line ends" : "found " + weft::quote(found)));
}

}  // namespace goal
