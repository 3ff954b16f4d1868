// What all charts are made of: axes, labels and the figure around them. Text is escaped here, and any number
// gives a finite coordinate. Any thread may call these.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace weft::kernel {

// The plot's edges within a chart, which leave room for the labels.
constexpr double chart_width = 480, chart_height = 220;
constexpr double plot_left = 62, plot_right = 456, plot_top = 10, plot_bottom = 178;

struct ChartAxis {
    struct Tick {
        double value;
        std::string label;
    };
    double low = 0, high = 1;
    std::vector<Tick> ticks{};  // ascending

    // From 0 at `low` to 1 at `high`, and never beyond.
    double share(double value) const;
};

// The least of 1, 2 or 5 times a power of ten that is `rough` or more.
double round_step(double rough);

// From round tick to round tick, covering the values, with ticks at least `least_step` apart.
ChartAxis round_axis(double least, double most, double least_step = 0);

// An estimate, since the browser chooses the font.
double label_width(std::string_view text);

class Plot {
public:
    Plot(ChartAxis across, ChartAxis up);

    double left() const { return left_; }
    double width() const { return plot_right - left_; }
    double x(double value) const { return left_ + across_.share(value) * width(); }
    double y(double value) const { return plot_bottom - up_.share(value) * (plot_bottom - plot_top); }

    // The grid and the labels. One that would touch the one before it is left out.
    std::string frame(std::string_view x_label) const;

private:
    ChartAxis across_, up_;
    double left_ = plot_left;  // further right for long labels
};

std::string svg_label(double x, double y, std::string_view anchor, std::string_view text);
std::string svg_box(double x, double y, double width, double height, double opacity, std::string_view tip);

// `below` is HTML.
std::string svg_figure(std::string_view title, std::string_view svg, std::string_view below = "",
                       double height = chart_height);
std::string empty_figure(std::string_view title);

inline std::size_t groups_of(std::size_t count, std::size_t size) { return (count + size - 1) / size; }

}  // namespace weft::kernel
