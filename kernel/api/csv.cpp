#include "kernel/api/csv.hpp"

#include <fmt/format.h>

#include <cmath>

#include "weft/text.hpp"

namespace weft::kernel {

void put_cell(std::string& row, bool value) { row += value ? "TRUE" : "FALSE"; }

void put_cell(std::string& row, std::int64_t value) { row += fmt::format_int(value).c_str(); }

void put_cell(std::string& row, std::uint64_t value) { row += fmt::format_int(value).c_str(); }

void put_cell(std::string& row, double value) {
    if (std::isnan(value)) return;
    const std::string text = fmt::to_string(value);
    row += text;
    if (text.find_first_of(".en") == std::string::npos) row += ".0";
}

// Readers skip an empty line, and some trim a bare cell or take it for a comment.
void put_cell(std::string& row, std::string_view text) {
    const std::string valid = valid_utf8(std::string(text));
    if (!valid.empty() && valid.find_first_of(",;\"'#\t\r\n") == std::string::npos && valid.front() != ' ' &&
        valid.back() != ' ') {
        row += valid;
        return;
    }
    row += '"';
    for (const char letter : valid) row.append(letter == '"' ? 2 : 1, letter);
    row += '"';
}

}  // namespace weft::kernel
