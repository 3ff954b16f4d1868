#include "kernel/api/columns.hpp"

#include <array>

namespace weft::kernel {

namespace {

using Figure = StatisticColumn::Figure;

constexpr std::array of_counter = {StatisticColumn{"", Figure::count}};

// A mean has all but the quantiles.
constexpr std::array<StatisticColumn, 8> of_histogram = {{{"_count", Figure::count},
                                                          {"_mean", Figure::mean},
                                                          {"_variance", Figure::variance},
                                                          {"_min", Figure::min},
                                                          {"_max", Figure::max},
                                                          {"_p50", Figure::quantile, 0.5},
                                                          {"_p90", Figure::quantile, 0.9},
                                                          {"_p99", Figure::quantile, 0.99}}};

// A series has all but the last, and the results all but the first.
constexpr std::array<StatisticColumn, 4> of_level = {
    {{"_now", Figure::now}, {"_mean", Figure::mean}, {"_total", Figure::total}, {"_max", Figure::max}}};

}  // namespace

std::span<const StatisticColumn> result_columns(Statistic::Kind kind) {
    if (kind == Statistic::Kind::counter) return of_counter;
    if (kind == Statistic::Kind::level) return std::span(of_level).subspan(1);
    return std::span(of_histogram).first(of_histogram.size() - (kind == Statistic::Kind::mean ? 3 : 0));
}

std::span<const StatisticColumn> series_columns(Statistic::Kind kind) {
    return kind == Statistic::Kind::level ? std::span(of_level).first(3) : result_columns(kind);
}

const char* name_of(Statistic::Kind kind) {
    return std::array{"counter", "mean", "histogram", "level"}.at(static_cast<std::size_t>(kind));
}

}  // namespace weft::kernel
