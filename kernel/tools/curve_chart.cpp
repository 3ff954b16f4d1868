// Draws series and a sweep's curves.
#include <fmt/format.h>

#include <algorithm>
#include <span>

#include "kernel/tools/charts.hpp"
#include "kernel/tools/html.hpp"

namespace weft::kernel {

namespace {

using CurvePoints = std::vector<Curve::Point>;

// These keep a line's points about two units apart, and marks clear of each other.
constexpr std::size_t most_curve_points = 250, most_marked_points = 50;

bool is_drawn(const Curve::Point& point) { return std::isfinite(point.y); }
bool has_interval(const Curve::Point& point) { return is_drawn(point) && point.low <= point.high; }

CurvePoints merged_points(const CurvePoints& points, std::size_t group) {
    CurvePoints merged;
    for (std::size_t first = 0; first < points.size(); first += group) {
        const auto members = std::span(points).subspan(first, std::min(group, points.size() - first));
        Curve::Point all{members.front().x / 2 + members.back().x / 2, NAN};
        double count = 0;
        for (const Curve::Point& point : members) {
            if (!is_drawn(point)) continue;
            ++count;
            all.y = count == 1 ? point.y : all.y + (point.y / count - all.y / count);
            all.low = std::fmin(all.low, std::fmin(point.low, point.y));
            all.high = std::fmax(all.high, std::fmax(point.high, point.y));
        }
        merged.push_back(all);
    }
    return merged;
}

std::string svg_path(std::string_view style, const std::string& path) {
    return path.empty() ? "" : fmt::format(R"(<path class="{}" d="{}"/>)", style, path);
}

std::string curve_line(const Plot& plot, const CurvePoints& points) {
    std::string path;
    std::string alone;
    for (std::size_t i = 0; i < points.size(); ++i) {
        if (!is_drawn(points[i])) continue;
        const bool joined = i > 0 && is_drawn(points[i - 1]);
        const std::string at = fmt::format("{:.1f} {:.1f}", plot.x(points[i].x), plot.y(points[i].y));
        path += (joined ? 'L' : 'M') + at;
        if (!joined && (i + 1 == points.size() || !is_drawn(points[i + 1]))) alone += 'M' + at + "h0";
    }
    return svg_path("line", path) + svg_path("dots", alone);
}

std::string curve_band(const Plot& plot, const CurvePoints& points) {
    std::string path;
    for (auto first = points.begin(); first != points.end();) {
        const auto end = std::find_if_not(first, points.end(), has_interval);
        for (auto at = first; at != end; ++at)
            path += fmt::format("{}{:.1f} {:.1f}", at == first ? 'M' : 'L', plot.x(at->x), plot.y(at->high));
        for (auto at = end; at != first;) {
            --at;
            path += fmt::format("L{:.1f} {:.1f}", plot.x(at->x), plot.y(at->low));
        }
        first = std::find_if(end, points.end(), has_interval);
    }
    return svg_path("band", path);
}

std::string curve_marks(const Plot& plot, const CurvePoints& points, double shift) {
    std::string bars;
    std::string marks;
    for (const Curve::Point& point : points) {
        if (!is_drawn(point)) continue;
        const double x = plot.x(point.x + shift);
        if (has_interval(point))
            bars += fmt::format("M{0:.1f} {1:.1f}V{2:.1f}m-4 0h8M{0:.1f} {1:.1f}m-4 0h8", x,
                                plot.y(point.low), plot.y(point.high));
        marks += fmt::format(R"(<path class="marks" d="M{:.1f} {:.1f}h0">{}</path>)", x, plot.y(point.y),
                             html_element("title", point.tip));
    }
    return svg_path("errors", bars) + marks;
}

std::string warmup_shade(const Plot& plot, double warmup) {
    if (!(warmup > 0)) return {};
    const double width = plot.x(warmup) - plot.left();
    return fmt::format(
        R"(<rect class="shade" x="{:.1f}" y="{}" width="{:.1f}" height="{}" opacity=".22">{}</rect>)",
        plot.left(), plot_top, width, plot_bottom - plot_top,
        html_element("title", "warm-up, until " + long_number(warmup)));
}

}  // namespace

std::string curve_chart(const std::string& title, const CurveLayout& layout, std::vector<Curve> curves) {
    using Style = CurveLayout::Style;
    constexpr double category_spread = 0.6;  // of the distance between two categories
    std::size_t longest = 0;
    for (const Curve& curve : curves) longest = std::max(longest, curve.points.size());
    const std::size_t group = groups_of(longest, most_curve_points);

    double least = NAN;
    double most = NAN;
    for (Curve& curve : curves) {
        if (group > 1) curve.points = merged_points(curve.points, group);
        for (const Curve::Point& point : curve.points) {
            if (!is_drawn(point)) continue;
            least = std::fmin(least, std::fmin(point.y, point.low));
            most = std::fmax(most, std::fmax(point.y, point.high));
        }
    }
    if (std::isnan(least)) return empty_figure(title);
    const bool series = layout.style == Style::series;
    const Plot plot(layout.across,
                    series ? round_axis(std::min(least, 0.0), std::max(most, 0.0)) : round_axis(least, most));

    std::string svg = warmup_shade(plot, layout.warmup) + plot.frame(layout.x_label);
    std::string legend;
    for (std::size_t i = 0; i < curves.size(); ++i) {
        const CurvePoints& points = curves[i].points;
        svg += fmt::format(R"(<g class="c{}">)", i);
        if (layout.style == Style::categories && group == 1)
            svg += curve_marks(plot, points, category_spread * ((i + 0.5) / curves.size() - 0.5));
        else if (series || longest > most_marked_points)
            svg += curve_band(plot, points) + curve_line(plot, points);
        else
            svg += curve_line(plot, points) + curve_marks(plot, points, 0);
        svg += "</g>";
        if (!curves[i].name.empty())
            legend += fmt::format(R"(<span class="key c{}">{}</span>)", i, html_text(curves[i].name));
    }
    std::string below = legend.empty() ? "" : "<p>" + legend + "</p>";
    if (group > 1)
        below += html_element(
            "p", fmt::format("Each point is the mean of {}, in a band from their least to their greatest.",
                             group));
    return svg_figure(title, svg, below);
}

}  // namespace weft::kernel
