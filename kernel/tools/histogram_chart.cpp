// Gathers a histogram's buckets into bars, and draws them.
#include <fmt/format.h>

#include <algorithm>

#include "kernel/tools/charts.hpp"
#include "kernel/tools/html.hpp"

namespace weft::kernel {

namespace {

using ShownBuckets = std::vector<RunFindings::Bucket>;

// The most that a bucket spans, as a share of its value, and the whole numbers that therefore have their own.
constexpr double widest_bucket = 0.008, largest_exact_value = 256;

// Enough bars for a shape, and the most that stay three units wide.
constexpr double aimed_bins = 60, most_single_values = 128;

// Beyond this ratio of the largest size to the median, half of the data would share one linear bar.
constexpr double widest_linear_ratio = 50;

// Sizes are held within these, so that the edges of bars are ordinary numbers.
constexpr double least_binned_size = 1e-290, largest_binned_size = 1e290;

// The bars have one width. Bar i covers the places from i to i + 1.
struct Binning {
    std::size_t bars;
    std::function<double(double)> place;  // of a value; it never falls
    std::function<std::string(std::size_t)> name_of_bar;
    std::vector<ChartAxis::Tick> ticks;  // at values
    std::string x_label;
};

std::string bar_range(double low, double high, int digits) {
    return long_number(low, digits) + " to " + long_number(high, digits);
}

// The round ticks that lie from `low` to `high`.
std::vector<ChartAxis::Tick> ticks_within(double low, double high, double least_step) {
    std::vector<ChartAxis::Tick> ticks = round_axis(low, high, least_step).ticks;
    const double slack = (high - low) * 1e-9;  // for rounding
    std::erase_if(ticks,
                  [&](const auto& tick) { return tick.value < low - slack || tick.value > high + slack; });
    return ticks;
}

Binning bins_by_value(double least, double most) {
    constexpr double most_named = 12;
    Binning bins{static_cast<std::size_t>(most - least) + 1,
                 [=](double value) { return value - least + 0.5; },
                 [=](std::size_t bar) { return long_number(least + bar); },
                 {},
                 "value"};
    if (bins.bars > most_named)
        bins.ticks = ticks_within(least, most, 1);
    else
        for (std::size_t bar = 0; bar < bins.bars; ++bar)
            bins.ticks.push_back({least + bar, bins.name_of_bar(bar)});
    return bins;
}

// A lone bucket says nothing of how its values spread.
Binning one_bin(double value) {
    return {1,
            [](double) { return 0.5; },
            [=](std::size_t) { return short_number(value); },
            {{value, short_number(value)}},
            "value"};
}

Binning linear_bins(double least, double most, bool whole) {
    const double size = std::max({-least, most, least_binned_size});
    const double width =
        round_step(std::max({(most - least) / aimed_bins, size * widest_bucket, whole ? 1.0 : 0.0}));
    const double first = std::floor(least / width);
    const double bars = std::floor(most / width) - first + 1;
    return {static_cast<std::size_t>(bars), [=](double value) { return value / width - first; },
            [=](std::size_t bar) {
                return bar_range((first + bar) * width, (first + bar + 1) * width, result_digits);
            },
            ticks_within(first * width, (first + bars) * width, width), "value"};
}

// The bars for the sizes of the values of one sign, from the smallest outwards.
struct LogSide {
    double decades_per_bar = 1, first = 0, bars = 0;

    double place(double size) const {
        // A power of ten or of two opens its bar, however its logarithm is rounded.
        return std::log10(size) / decades_per_bar + 1e-9 - first;
    }
    double edge(double bar) const { return std::pow(10, (first + bar) * decades_per_bar); }
};

// Negative values run leftwards from a bar for zero, and positive ones rightwards, with a gap on each side.
Binning logarithmic_bins(const ShownBuckets& buckets, bool whole) {
    constexpr double most_bars_per_decade = 10, aimed_ticks = 6;
    const auto zero =
        std::partition_point(buckets.begin(), buckets.end(), [](auto b) { return b.value < 0; });
    const auto above = std::partition_point(zero, buckets.end(), [](auto b) { return b.value == 0; });
    const bool negative = zero != buckets.begin(), positive = above != buckets.end();
    const double decades =
        (negative ? std::log10(-buckets.front().value) - std::log10(-(zero - 1)->value) : 0) +
        (positive ? std::log10(buckets.back().value) - std::log10(above->value) : 0);
    const double fitting = aimed_bins / std::max(decades, 1.0);
    double decades_per_bar =
        fitting < 1 ? std::ceil(1 / fitting) : 1 / std::min(std::floor(fitting), most_bars_per_decade);
    // Finer bars would hold uneven numbers of the small whole values.
    if (whole) decades_per_bar = std::max(decades_per_bar, std::log10(2.0));

    const auto side = [&](double smallest, double largest) {
        LogSide made{decades_per_bar};
        made.first = std::floor(made.place(smallest));
        made.bars = std::floor(made.place(largest)) + 1;
        return made;
    };
    const LogSide left = negative ? side(-(zero - 1)->value, -buckets.front().value) : LogSide{};
    const LogSide right = positive ? side(above->value, buckets.back().value) : LogSide{};
    const bool middle = zero != above || (negative && positive);
    const double gap = middle ? std::ceil((left.bars + right.bars) / 12) : 0;  // fits the label of zero
    const double zero_bar = left.bars + (negative ? gap : 0);
    const double right_from = middle ? zero_bar + 1 + (positive ? gap : 0) : left.bars;

    Binning bins{
        static_cast<std::size_t>(right_from + right.bars), {}, {}, {}, "value, on a logarithmic axis"};
    bins.place = [=](double value) {
        if (value > 0 && positive) return right_from + std::max(right.place(value), 0.0);
        if (value < 0 && negative) return left.bars - std::max(left.place(-value), 1e-9);
        return zero_bar + 0.5;
    };
    bins.name_of_bar = [=](std::size_t bar) -> std::string {
        if (bar < left.bars)
            return bar_range(-left.edge(left.bars - bar), -left.edge(left.bars - bar - 1), 3);
        return bar < right_from
                   ? "0"
                   : bar_range(right.edge(bar - right_from), right.edge(bar - right_from + 1), 3);
    };
    const int stride = std::max(1, static_cast<int>(std::ceil(decades / aimed_ticks)));
    const auto add_ticks = [&](const LogSide& of, double sign) {
        const auto last = static_cast<int>(std::floor((of.first + of.bars) * decades_per_bar + 1e-9));
        for (auto power = static_cast<int>(std::ceil(of.first * decades_per_bar - 1e-9)); power <= last;
             ++power)
            if (const double value = sign * std::pow(10, power); power % stride == 0)
                bins.ticks.push_back({value, short_number(value)});
    };
    if (negative) add_ticks(left, -1);
    std::reverse(bins.ticks.begin(), bins.ticks.end());
    if (middle) bins.ticks.push_back({0, "0"});
    if (positive) add_ticks(right, 1);
    return bins;
}

bool needs_logarithms(ShownBuckets buckets) {
    std::erase_if(buckets, [](auto bucket) { return bucket.value == 0; });
    double rest = 0;
    double largest = 0;
    for (const auto& [value, count] : buckets) largest = std::max(largest, std::abs(value));
    for (const auto& [value, count] : buckets)
        rest += std::abs(value) * widest_linear_ratio < largest ? -count : count;
    return !buckets.empty() && rest <= 0;
}

// A bucket that touches its neighbours is spread halfway to each. Otherwise bars that hold two buckets and
// bars that hold three would make a comb of even data.
std::vector<double> bar_counts(const ShownBuckets& buckets, const Binning& bins, bool whole) {
    std::vector<double> counts(bins.bars);
    const auto place = [&](double value) { return std::clamp(bins.place(value), 0.0, bins.bars - 1e-9); };
    for (std::size_t i = 0; i < buckets.size(); ++i) {
        const double value = buckets[i].value;
        const auto towards = [&](std::size_t other) {
            const bool touches = other < buckets.size() &&
                                 !(whole && std::abs(value) <= largest_exact_value) &&
                                 std::abs(buckets[other].value - value) <= widest_bucket * std::abs(value);
            return place(touches ? (value + buckets[other].value) / 2 : value);
        };
        const double from = towards(i - 1), to = towards(i + 1);
        for (auto bar = static_cast<std::size_t>(from); bar <= static_cast<std::size_t>(to); ++bar)
            counts[bar] +=
                buckets[i].count *
                (to > from ? (std::min(to, bar + 1.0) - std::max<double>(from, bar)) / (to - from) : 1);
    }
    return counts;
}

// Each mark starts lower than the one before, so that it crosses no label and equal quantiles stay legible.
std::string quantile_mark(double x, std::size_t index, const std::string& label) {
    const double top = plot_top + 16.0 * index;
    return fmt::format(
        R"(<path class="quantile" d="M{:.1f} {}V{}"/><g class="over">{}</g>)", x, top, plot_bottom,
        svg_label(std::min(x + 4, chart_width - label_width(label)), top + 11, "start", label));
}

}  // namespace

std::string histogram_chart(const std::string& title, const ShownBuckets& buckets,
                            const std::vector<std::pair<std::string, double>>& quantiles) {
    constexpr double filled = 0.88, opacity = 0.8;
    constexpr double lowest_bar = 1;    // so that a rare value differs from none
    constexpr double fewest_slots = 7;  // so that a bar or two do not fill the chart
    if (buckets.empty()) return empty_figure(title);
    ShownBuckets held = buckets;
    bool whole = std::any_of(held.begin(), held.end(),
                             [](auto b) { return std::abs(b.value) <= largest_exact_value; });
    double total = 0;
    double zeros = 0;
    for (auto& [value, count] : held) {
        if (value != 0)
            value = std::copysign(std::clamp(std::abs(value), least_binned_size, largest_binned_size), value);
        whole = whole && (value == std::round(value) || std::abs(value) > largest_exact_value);
        total += count;
        zeros += value == 0 ? count : 0;
    }
    const double least = held.front().value, most = held.back().value;
    const bool by_value =
        whole && std::max(-least, most) <= largest_exact_value && most - least < most_single_values;
    const Binning bins = by_value                 ? bins_by_value(least, most)
                         : held.size() == 1       ? one_bin(least)
                         : needs_logarithms(held) ? logarithmic_bins(held, whole)
                                                  : linear_bins(least, most, whole);
    const std::vector<double> counts = bar_counts(held, bins, whole);

    const double margin = std::max(fewest_slots - bins.bars, 0.0) / 2;
    ChartAxis across{-margin, bins.bars + margin, bins.ticks};
    for (ChartAxis::Tick& tick : across.ticks) tick.value = bins.place(tick.value);
    ChartAxis up = round_axis(0, 100 * (*std::max_element(counts.begin(), counts.end()) / total));
    for (ChartAxis::Tick& tick : up.ticks) tick.label += '%';
    const Plot plot(across, up);

    std::string svg = plot.frame(bins.x_label);
    for (std::size_t bar = 0; bar < bins.bars; ++bar) {
        if (!(counts[bar] > 0)) continue;
        const double percent = 100 * (counts[bar] / total);
        const double height = std::max(plot_bottom - plot.y(percent), lowest_bar);
        svg += svg_box(plot.x(bar + (1 - filled) / 2), plot_bottom - height, filled * (plot.x(1) - plot.x(0)),
                       height, opacity, fmt::format("{}: {:.3g}%", bins.name_of_bar(bar), percent));
    }
    std::string note = long_number(total) + (total == 1 ? " observation" : " observations");
    if (zeros > 0 && !by_value) note += fmt::format(", of which {:.3g}% are zero", 100 * (zeros / total));
    std::string marked;
    for (std::size_t i = 0; i < quantiles.size(); ++i) {
        const auto& [name, value] = quantiles[i];
        svg += quantile_mark(plot.x(bins.place(value)), i, name);
        marked += fmt::format("{}{} = {}", i == 0 ? "" : ", ", name, short_number(value));
    }
    return svg_figure(title, svg, html_element("p", marked) + html_element("p", note));
}

}  // namespace weft::kernel
