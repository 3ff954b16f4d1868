#include "kernel/tools/svg.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "kernel/tools/html.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

double ChartAxis::share(double value) const {
    // Halves, whose differences cannot overflow.
    const double part = (value / 2 - low / 2) / (high / 2 - low / 2);
    return part > 0 ? std::min(part, 1.0) : 0;
}

double round_step(double rough) {
    const double power = std::pow(10, std::floor(std::log10(rough)));
    return power * (rough <= power ? 1 : rough <= 2 * power ? 2 : rough <= 5 * power ? 5 : 10);
}

ChartAxis round_axis(double least, double most, double least_step) {
    constexpr double aimed_steps = 5;
    constexpr double largest = 1e300, smallest = 1e-300;  // leave room to round outwards
    constexpr double finest = 1e-9;                       // of the values' size; labels would be too long
    least = least > -largest ? std::min(least, largest) : -largest;
    most = most < largest ? std::max(most, least) : largest;
    double size = std::max(std::abs(least), std::abs(most));
    if (size < smallest) return {0, 1, {{0, "0"}, {1, "1"}}};
    if (most - least < finest * size) {
        least -= size / 10;
        most += size / 10;
    }
    const double step = round_step(std::max((most - least) / aimed_steps, least_step));
    const double first = std::floor(least / step);
    const int steps = std::max(1, static_cast<int>(std::ceil(most / step) - first));
    ChartAxis axis{first * step, (first + steps) * step};
    size = std::max(std::abs(axis.low), std::abs(axis.high));
    const int digits = std::max(3, 2 + static_cast<int>(std::log10(size / step)));
    for (int i = 0; i <= steps; ++i)
        axis.ticks.push_back({(first + i) * step, short_number((first + i) * step, digits)});
    return axis;
}

double label_width(std::string_view text) {
    constexpr double per_character = 8.5;
    const std::string shown = printable(text);
    const auto starts_character = [](char byte) { return (byte & 0xC0) != 0x80; };
    return per_character * std::count_if(shown.begin(), shown.end(), starts_character);
}

Plot::Plot(ChartAxis across, ChartAxis up) : across_(std::move(across)), up_(std::move(up)) {
    for (const ChartAxis::Tick& tick : up_.ticks) left_ = std::max(left_, label_width(tick.label) + 8);
}

std::string Plot::frame(std::string_view x_label) const {
    constexpr double gap = 8;
    std::string svg = svg_label((left_ + plot_right) / 2, chart_height - 6, "middle", x_label);
    for (const auto& [value, label] : up_.ticks)
        svg += fmt::format(R"(<path class="grid" d="M{} {:.1f}H{}"/>)", left_, y(value), plot_right) +
               svg_label(left_ - 6, y(value) + 4, "end", label);
    double free_from = 0;
    for (const auto& [value, label] : across_.ticks) {
        const double half = label_width(label) / 2;
        const double middle = std::min(x(value), chart_width - half);
        if (middle - half < free_from) continue;
        free_from = middle + half + gap;
        svg += fmt::format(R"(<path class="grid" d="M{:.1f} {}v4"/>)", x(value), plot_bottom) +
               svg_label(middle, plot_bottom + 18, "middle", label);
    }
    return svg;
}

std::string svg_label(double x, double y, std::string_view anchor, std::string_view text) {
    return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", x, y, anchor,
                       html_text(text));
}

std::string svg_box(double x, double y, double width, double height, double opacity, std::string_view tip) {
    return fmt::format(
        R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" opacity="{:.2f}">{}</rect>)", x, y,
        width, height, opacity, html_element("title", tip));
}

std::string svg_figure(std::string_view title, std::string_view svg, std::string_view below, double height) {
    return fmt::format(R"(<figure>{}<svg viewBox="0 0 {} {}" role="img" aria-label="{}">{}</svg>{}</figure>)",
                       html_element("figcaption", title), chart_width, height, html_text(title), svg, below) +
           '\n';
}

std::string empty_figure(std::string_view title) {
    return svg_figure(title, svg_label(chart_width / 2, chart_height / 2, "middle", "nothing to plot"));
}

}  // namespace weft::kernel
