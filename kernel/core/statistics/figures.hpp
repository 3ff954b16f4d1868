// What a run's statistics come to once it is over: results, series and histograms. Any thread may call these.
#pragma once

#include "kernel/core/statistics/lp_statistics.hpp"
#include "kernel/core/statistics/store.hpp"
#include "weft/results.hpp"

namespace weft::kernel {

struct StatisticOutline {
    std::string name;
    Statistic::Kind kind;
    std::vector<Buckets::Bucket> buckets;
};

// The first column of a series is the time.
struct SeriesColumn {
    std::string name;
    bool whole;                  // its values are integers
    std::vector<double> values;  // NaN for none

    std::int64_t integer(std::size_t row) const {
        return static_cast<std::int64_t>(std::min(values[row], std::nextafter(0x1p63, 0.0)));
    }
};

class Figures {
public:
    Figures(const Blueprint& model, const StatisticsPlan& plan, Time reached)
        : model_(model), plan_(plan), reached_(reached) {}

    // Throws std::logic_error if one of the names is taken, but for a counter's, which is added to.
    void add_results(const StatisticsStore& store, Results& results) const;

    std::vector<StatisticOutline> outlines(const StatisticsStore& store) const;

    // A row for each part of a grid that the run has entered.
    std::vector<SeriesColumn> series(const StatisticsStore& store, StatisticsPlan::Scope scope) const;

    // By the name of a result: each counter, and each other statistic's mean, in the parts of that grid.
    std::map<std::string, std::vector<double>> batches(const StatisticsStore& store) const;

    // The rows of Builder::output_series up to that time, each without its line end.
    void output_rows(const StatisticsStore& store, Time last,
                     const std::function<void(std::string_view)>& write) const;

    // The lines of --per-lp.
    static std::string per_lp_header(const Blueprint& model);
    std::string per_lp_row(LpStatistics& lps, Slot slot, LpId id) const;

    std::vector<std::string> warnings() const;

private:
    const Blueprint& model_;
    const StatisticsPlan& plan_;
    Time reached_;
};

}  // namespace weft::kernel
