// Draws the charts of the kernel's figures and of the --output file.
#include "kernel/tools/charts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "kernel/tools/html.hpp"
#include "kernel/tools/svg.hpp"

namespace weft::kernel {

namespace {

// These keep a bar three units wide, a cell seven, and labels clear of each other.
constexpr std::size_t most_bars = 128, most_cells = 32, most_labels = 8;

}  // namespace

std::string line_chart(const std::string& title, const std::string& x_label,
                       const std::vector<ChartPoint>& points) {
    const auto finite = [](const ChartPoint& point) {
        return std::isfinite(point.x) && std::isfinite(point.y);
    };
    if (std::none_of(points.begin(), points.end(), finite)) return empty_figure(title);

    ChartPoint least{0, 0};
    ChartPoint most{0, 0};
    for (const ChartPoint& point : points) {
        if (!finite(point)) continue;
        least = {std::min(least.x, point.x), std::min(least.y, point.y)};
        most = {std::max(most.x, point.x), std::max(most.y, point.y)};
    }
    const Plot plot(round_axis(least.x, most.x), round_axis(least.y, most.y));
    const std::string svg = plot.frame(x_label);

    const auto falls = [](const ChartPoint& a, const ChartPoint& b) { return b.x <= a.x; };
    const bool dots =
        points.size() == 1 || std::adjacent_find(points.begin(), points.end(), falls) != points.end();
    std::string path;
    bool joined = false;
    for (const ChartPoint& point : points) {
        // With round caps, "h0" shows a point that stands alone.
        if (finite(point))
            path += fmt::format("{}{:.1f} {:.1f}{}", joined ? 'L' : 'M', plot.x(point.x), plot.y(point.y),
                                joined ? "" : "h0");
        joined = finite(point) && !dots;
    }
    return svg_figure(title, svg + fmt::format(R"(<path class="{}" d="{}"/>)", dots ? "dots" : "line", path));
}

std::string bar_chart(const std::string& title, const std::string& x_label, const std::vector<double>& values,
                      const std::function<std::string(std::size_t)>& name_of_bar) {
    constexpr double filled = 0.8;  // of a bar's slot
    constexpr double pale = 0.4;
    const std::size_t group = groups_of(values.size(), most_bars);
    const std::size_t bars = groups_of(values.size(), group);
    const Plot plot({}, round_axis(0, std::max(0.0, *std::max_element(values.begin(), values.end()))));
    const double slot = plot.width() / bars;
    std::string svg = plot.frame(
        group == 1 ? x_label : fmt::format("{}; a bar shows the least and greatest of {}", x_label, group));
    for (std::size_t bar = 0; bar < bars; ++bar) {
        const std::size_t first = bar * group;
        const std::size_t end = std::min(first + group, values.size());
        const auto [least, most] = std::minmax_element(values.data() + first, values.data() + end);
        const auto draw = [&](const double* value, double opacity) {
            svg += svg_box(plot.left() + slot * (bar + (1 - filled) / 2), plot.y(*value), slot * filled,
                           plot_bottom - plot.y(*value), opacity,
                           name_of_bar(value - values.data()) + ": " + short_number(*value));
        };
        if (group > 1) draw(most, pale);
        draw(least, 1);
        if (bar % groups_of(bars, most_labels) == 0)
            svg +=
                svg_label(plot.left() + slot * (bar + 0.5), plot_bottom + 16, "middle", name_of_bar(first));
    }
    return svg_figure(title, svg);
}

std::string traffic_chart(const std::vector<RunFigures::Flow>& traffic, std::size_t ranks) {
    constexpr double left = 110, top = 40, side = 320;
    constexpr double faintest = 0.08;  // so that any traffic differs from none
    const std::size_t group = groups_of(ranks, most_cells);
    const std::size_t cells = groups_of(ranks, group);
    std::vector<double> events(cells * cells);
    for (const RunFigures::Flow& flow : traffic)
        events[flow.from / group * cells + flow.to / group] += flow.events;
    const double most = *std::max_element(events.begin(), events.end());
    const auto name = [&](std::size_t cell) {
        return group == 1 ? fmt::format("{}", cell)
                          : fmt::format("{}-{}", cell * group, std::min(ranks, (cell + 1) * group) - 1);
    };

    const double size = side / cells;
    std::string svg = svg_label(left + side / 2, 12, "middle", "to rank") +
                      svg_label(4, top + side / 2, "start", "from rank") +
                      fmt::format(R"(<path class="grid" d="M{0} {1}h{2}v{2}h-{2}z"/>)", left, top, side);
    for (std::size_t from = 0; from < cells; ++from) {
        if (from % groups_of(cells, most_labels) == 0) {
            const std::string label = std::to_string(from * group);
            svg += svg_label(left - 6, top + size * (from + 0.5) + 4, "end", label) +
                   svg_label(left + size * (from + 0.5), top - 6, "middle", label);
        }
        for (std::size_t to = 0; to < cells; ++to)
            if (const double count = events[from * cells + to]; count > 0)
                svg += svg_box(left + size * to, top + size * from, size, size,
                               faintest + (1 - faintest) * count / most,
                               fmt::format("{} to {}: {}", name(from), name(to), short_number(count)));
    }
    const std::string grouping = group == 1 ? "" : fmt::format(", in groups of {}", group);
    return svg_figure(fmt::format("Events between ranks{}; full colour is {}", grouping, short_number(most)),
                      svg, "", top + side + 4);
}

}  // namespace weft::kernel
