// Draws charts as <figure> elements of inline SVG. Titles and labels are plain text. A chart's size does not
// grow with the number of ranks. Any thread may call them.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "kernel/tools/run_figures.hpp"

namespace weft::kernel {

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
