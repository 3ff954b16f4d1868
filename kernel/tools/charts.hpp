// A report's charts. Each is a <figure> of inline SVG, whose size is bounded however much it is given. They
// take plain text. Any thread may call them.
#pragma once

#include <cmath>
#include <functional>
#include <string>
#include <vector>

#include "kernel/tools/report.hpp"
#include "kernel/tools/svg.hpp"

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

// The buckets in a few dozen bars, on the axis that suits them, with a line at each quantile.
std::string histogram_chart(const std::string& title, const std::vector<RunFindings::Bucket>& buckets,
                            const std::vector<std::pair<std::string, double>>& quantiles);

// As many as the page has colours.
constexpr std::size_t most_curves = 8;

struct Curve {
    struct Point {
        double x, y;                   // a y that is not finite is a gap
        double low = NAN, high = NAN;  // its interval
        std::string tip{};
    };
    std::string name;           // for the legend, if not empty
    std::vector<Point> points;  // by x
};

struct CurveLayout {
    enum class Style {
        series,     // plain lines, on an axis that includes zero
        estimates,  // lines with a mark and an error bar at each point
        categories  // marks and error bars side by side, around whole values of x
    };
    Style style;
    ChartAxis across;
    std::string x_label;
    double warmup = 0;  // shaded up to this x
};

// Where points are too many, neighbours share one: their mean, in a band from the least to the greatest.
std::string curve_chart(const std::string& title, const CurveLayout& layout, std::vector<Curve> curves);

}  // namespace weft::kernel
