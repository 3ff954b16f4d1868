// The pieces of a report's page. Each function takes plain text and escapes it, so that a name from the
// user never becomes markup. Any thread may call them.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace weft::kernel {

std::string html_text(std::string_view text);

// <TAG>TEXT</TAG>
std::string html_element(std::string_view tag, std::string_view text);

// The first row is the header.
using TextRows = std::vector<std::vector<std::string>>;
std::string html_table(const TextRows& rows);

// Three digits or so, such as "12.3 M" or "0.05".
std::string short_number(double value, int digits = 3);

// Of a whole of 1, such as "61%".
std::string percent_text(double share);

}  // namespace weft::kernel
