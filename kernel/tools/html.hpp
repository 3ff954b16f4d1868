// The pieces of a report's page. Each function takes plain text and escapes it, so that a name from the
// user never becomes markup. Any thread may call them.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "kernel/tools/report.hpp"

namespace weft::kernel {

std::string html_text(std::string_view text);

// <TAG>TEXT</TAG>
std::string html_element(std::string_view tag, std::string_view text);

// Three digits or so, such as "12.3 M" or "0.05".
std::string short_number(double value, int digits = 3);

// Of a whole of 1, such as "61%".
std::string percent_text(double share);

// Charts are <figure> elements of inline SVG, whose size does not grow with the number of ranks.
struct ChartPoint {
    double x, y;
};

// A line, which breaks at a point that is not finite; dots if x does not always rise.
std::string line_chart(const std::string& title, const std::string& x_label,
                       const std::vector<ChartPoint>& points);

// A bar for each value. Where there are too many, neighbours share one, which shows their least and greatest.
std::string bar_chart(const std::string& title, const std::string& x_label, const std::vector<double>& values,
                      const std::function<std::string(std::size_t)>& name_of_bar);

// Senders down, receivers across. Where there are too many ranks, neighbours share a cell.
std::string traffic_chart(const std::vector<RunFigures::Flow>& traffic, std::size_t ranks);

}  // namespace weft::kernel
