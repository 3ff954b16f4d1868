// The results that each kind of statistic gives, and the columns of its series. Any thread may call these.
#pragma once

#include <span>
#include <string>

#include "weft/statistics.hpp"

namespace weft::kernel {

struct StatisticColumn {
    enum class Figure : std::uint8_t { count, mean, variance, min, max, quantile, total, now };

    const char* suffix;
    Figure figure;
    double share = 0;  // of a quantile

    std::string name_for(const Statistic& statistic) const {
        return std::string(statistic.name().text()) + suffix;
    }
};

std::span<const StatisticColumn> result_columns(Statistic::Kind kind);
std::span<const StatisticColumn> series_columns(Statistic::Kind kind);

const char* name_of(Statistic::Kind kind);

}  // namespace weft::kernel
