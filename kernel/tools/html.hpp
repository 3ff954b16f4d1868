// The pieces of a report's page. Each function takes plain text and escapes it, so that a name from the
// user never becomes markup. Any thread may call them.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "kernel/tools/findings.hpp"

namespace weft::kernel {

std::string html_text(std::string_view text);

// <TAG>TEXT</TAG>
std::string html_element(std::string_view tag, std::string_view text);

// The first row is the header.
using TextRows = std::vector<std::vector<std::string>>;

// Its cells wrap.
std::string html_table(const TextRows& rows);

// It takes the page's width, and scrolls sideways where that is too little. Empty if it has only a header.
std::string wide_table(const TextRows& rows);

// Empty without pairs.
std::string pair_table(const std::string& heading, const NamedTexts& pairs);

// A heading over `panels`, which are HTML, side by side where they fit. Empty without panels.
std::string page_section(std::string_view title, const std::string& panels);

// A paragraph such as "Shown: 48 of 60 results.", and then `hint`. Empty if all are shown.
std::string shown_note(std::size_t shown, std::size_t all, std::string_view things,
                       std::string_view hint = "");

// Few simulations are good to more.
constexpr int result_digits = 6;

// A whole number in full, another to `digits`, and a dash for one that is not finite.
std::string long_number(double value, int digits = result_digits);

// Three digits or so, such as "12.3 M" or "0.05".
std::string short_number(double value, int digits = 3);

// Of a whole of 1, such as "61%".
std::string percent_text(double share);

}  // namespace weft::kernel
