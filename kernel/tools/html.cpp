#include "kernel/tools/html.hpp"

#include <fmt/format.h>

#include <cmath>

#include "weft/text.hpp"

namespace weft::kernel {

namespace {

std::string table_of(const TextRows& rows, bool wide) {
    std::string html = "<table>\n";
    for (const auto& row : rows) {
        html += "<tr>";
        // A cell itself cannot be given a greatest width.
        for (const std::string& cell : row)
            html += fmt::format("<{0}>{1}</{0}>", &row == &rows.front() ? "th" : "td",
                                wide && &cell == &row.front() ? html_element("div", cell) : html_text(cell));
        html += "</tr>\n";
    }
    return html + "</table>\n";
}

}  // namespace

std::string html_text(std::string_view text) {
    std::string html;
    for (const char c : printable(text)) {
        if (std::string_view("&<>\"'").find(c) == std::string_view::npos)
            html += c;
        else
            html += fmt::format("&#{};", static_cast<int>(c));
    }
    return html;
}

std::string html_element(std::string_view tag, std::string_view text) {
    return fmt::format("<{0}>{1}</{0}>", tag, html_text(text));
}

std::string html_table(const TextRows& rows) { return table_of(rows, false); }

std::string wide_table(const TextRows& rows) {
    return rows.size() < 2 ? "" : "<div class=\"wide\">" + table_of(rows, true) + "</div>\n";
}

std::string pair_table(const std::string& heading, const NamedTexts& pairs) {
    if (pairs.empty()) return {};
    TextRows rows = {{heading, "value"}};
    for (const auto& [name, value] : pairs) rows.push_back({name, value});
    return html_table(rows);
}

std::string page_section(std::string_view title, const std::string& panels) {
    if (panels.empty()) return {};
    return html_element("h2", title) + "\n<div class=\"panels\">\n" + panels + "</div>\n";
}

std::string shown_note(std::size_t shown, std::size_t all, std::string_view things, std::string_view hint) {
    if (shown >= all) return {};
    return html_element(
        "p", fmt::format("Shown: {} of {} {}.{}{}", shown, all, things, hint.empty() ? "" : " ", hint));
}

std::string long_number(double value, int digits) {
    constexpr double largest_in_full = 1e15;  // a double has every digit of it
    if (!std::isfinite(value)) return "–";
    const double size = std::abs(value);
    if (size < largest_in_full && (value == std::round(value) || size >= std::pow(10, digits - 1)))
        return fmt::format("{:.0f}", value);
    return fmt::format("{:.{}g}", value, digits);
}

std::string short_number(double value, int digits) {
    double scaled = value;
    for (const char* unit : {"", " k", " M", " G", " T"}) {
        if (std::abs(scaled) < 999.5) return fmt::format("{:.{}g}{}", scaled, digits, unit);
        scaled /= 1000;
    }
    return fmt::format("{:.{}g}", value, digits);
}

std::string percent_text(double share) {
    const bool near_an_end = (share > 0 && share < 0.1) || (share > 0.99 && share < 1);
    return fmt::format("{:.{}f}%", 100 * share, near_an_end ? 1 : 0);
}

}  // namespace weft::kernel
