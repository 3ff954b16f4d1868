#include "kernel/core/statistics/figures.hpp"

#include <fmt/format.h>

#include "kernel/api/columns.hpp"
#include "kernel/api/csv.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

namespace {

using Shown = StatisticColumn::Figure;

constexpr double no_figure = std::numeric_limits<double>::quiet_NaN();

// A level over some time.
struct Stretch {
    const ExactSum& area;
    Time duration;
    std::uint64_t lps;
    double now = no_figure;
    double most = no_figure;
};

double figure_of(const Stretch& level, const StatisticColumn& column) {
    if (column.figure == Shown::now) return level.now;
    if (level.lps == 0 || !(level.duration > 0)) return no_figure;
    if (column.figure == Shown::max) return level.most;
    const double total = level.area.over(level.duration);
    return column.figure == Shown::total ? total : total / static_cast<double>(level.lps);
}

double figure_of(const Accumulator& values, const StatisticColumn& column) {
    if (column.figure == Shown::count) return static_cast<double>(static_cast<std::int64_t>(values.count));
    if (values.count == 0) return no_figure;
    if (column.figure == Shown::mean) return values.mean();
    if (column.figure == Shown::variance) return values.variance();
    if (column.figure == Shown::quantile) return values.quantile(column.share);
    return column.figure == Shown::min ? values.read_sums().least : values.read_sums().most;
}

double figure_of(const Statistic& statistic, const Accumulator& total, Time duration,
                 const StatisticColumn& column) {
    if (statistic.kind() != Statistic::Kind::level) return figure_of(total, column);
    return figure_of(Stretch{total.read_sums().sum, duration, total.count, no_figure, total.read_sums().most},
                     column);
}

// Goes through the parts of one level's series, in order.
class LevelWalk {
public:
    // Returns the area of the next part, which lasts so long.
    ExactSum advance(const Accumulator& part, Time duration) {
        held_.subtract(part.read_sums().fall);
        ExactSum length;
        length.add(duration);
        ExactSum area = held_.times(length);
        area.add(part.read_sums().sum);
        held_.add(part.read_sums().rise);
        return area;
    }

    // At the end of that part, unless the run has ended before.
    double now() const { return held_.value(); }

private:
    ExactSum held_;
};

}  // namespace

void Figures::add_results(const StatisticsStore& store, Results& results) const {
    const std::map<std::string, Value> taken = results.values();
    for (std::size_t place = 0; place < model_.statistics.size(); ++place) {
        const Statistic& statistic = model_.statistics[place];
        const Accumulator& total = store.find(StatisticsStore::address(place));
        for (const StatisticColumn& column : result_columns(statistic.kind())) {
            const std::string name = column.name_for(statistic);
            if (taken.contains(name) && statistic.kind() != Statistic::Kind::counter)
                throw std::logic_error(
                    fmt::format("finish() gives the result {}, which belongs to the statistic {}",
                                quote(name), quote(statistic.name().text())));
            const double figure = figure_of(statistic, total, reached_ - plan_.warmup, column);
            if (column.figure == Shown::count)
                results.add(name, static_cast<std::int64_t>(total.count));
            else if (!std::isnan(figure))
                results.add(name, figure);
        }
    }
}

std::vector<StatisticOutline> Figures::outlines(const StatisticsStore& store) const {
    std::vector<StatisticOutline> all;
    for (const Statistic& statistic : model_.statistics) {
        const Accumulator::Sums& sums = store.find(StatisticsStore::address(all.size())).read_sums();
        all.push_back({std::string(statistic.name().text()), statistic.kind(), sums.buckets.sorted()});
        for (Buckets::Bucket& bucket : all.back().buckets)
            bucket.value = std::min(std::max(bucket.value, sums.least), sums.most);
    }
    return all;
}

// A run that ends on an edge may have had events at that very time. They join the last row.
std::vector<SeriesColumn> Figures::series(const StatisticsStore& store, StatisticsPlan::Scope scope) const {
    const std::optional<Grid>& grid = plan_.grids.at(scope);
    if (!grid || reached_ < grid->edge(0)) return {};
    const std::uint32_t last = grid->part_at(reached_);
    const bool on_edge = last > 0 && grid->edge(last) == reached_;
    const std::uint32_t rows = on_edge || last == grid->parts() ? last : last + 1;

    std::vector<SeriesColumn> columns{{"time", false, {}}};
    for (std::uint32_t row = 0; row < rows; ++row)
        columns.front().values.push_back(std::min(grid->edge(row + 1), reached_));
    for (std::size_t place = 0; place < model_.statistics.size(); ++place) {
        const Statistic& statistic = model_.statistics[place];
        const std::span<const StatisticColumn> shown = series_columns(statistic.kind());
        const std::size_t first = columns.size();
        for (const StatisticColumn& column : shown)
            columns.push_back({column.name_for(statistic), column.figure == Shown::count, {}});
        const auto add_row = [&](const auto& figures) {
            for (std::size_t i = 0; i < shown.size(); ++i)
                columns[first + i].values.push_back(figure_of(figures, shown[i]));
        };
        const Accumulator& total = store.find(StatisticsStore::address(place));
        LevelWalk walk;
        for (std::uint32_t row = 0; row < rows; ++row) {
            const Time time = columns.front().values[row];
            Accumulator part;
            part.merge(store.find(StatisticsStore::address(place, scope, row)));
            if (statistic.kind() == Statistic::Kind::level) {
                const Time duration = time - grid->edge(row);
                const ExactSum area = walk.advance(part, duration);
                add_row(Stretch{area, duration, total.count,
                                time == reached_ ? total.read_sums().rise.value() : walk.now()});
                continue;
            }
            if (on_edge && row + 1 == rows)
                part.merge(store.find(StatisticsStore::address(place, scope, last)));
            add_row(part);
        }
    }
    return columns;
}

std::map<std::string, std::vector<double>> Figures::batches(const StatisticsStore& store) const {
    std::map<std::string, std::vector<double>> all;
    for (SeriesColumn& column : series(store, StatisticsPlan::batches))
        all[column.name] = std::move(column.values);
    std::map<std::string, std::vector<double>> chosen;
    for (const Statistic& statistic : model_.statistics) {
        const char* const suffix = statistic.kind() == Statistic::Kind::counter ? "" : "_mean";
        chosen.insert(all.extract(std::string(statistic.name().text()) + suffix));
    }
    return chosen;
}

// After the last event the levels stay as they are.
void Figures::output_rows(const StatisticsStore& store, Time last,
                          const std::function<void(std::string_view)>& write) const {
    const std::optional<Grid>& grid = plan_.grids[StatisticsPlan::output];
    const std::vector<std::uint32_t>& places = model_.output_series.places;
    std::vector<LevelWalk> walks(places.size());
    std::vector<std::uint64_t> counts(places.size());
    for (std::uint32_t row = 0; grid && row < grid->parts() && grid->edge(row + 1) <= last; ++row) {
        const Time time = grid->edge(row + 1);
        std::string line = to_text(time);
        for (std::size_t i = 0; i < places.size(); ++i) {
            const Accumulator& part =
                store.find(StatisticsStore::address(places[i], StatisticsPlan::output, row));
            if (model_.statistics[places[i]].kind() == Statistic::Kind::counter) {
                put_cell(line += ',', static_cast<std::int64_t>(counts[i] += part.count));
                continue;
            }
            walks[i].advance(part, 0);
            const ExactSum& at_end = store.find(StatisticsStore::address(places[i])).read_sums().rise;
            line += ',' + to_text(time > reached_ ? at_end.value() : walks[i].now());
        }
        write(line);
    }
}

std::string Figures::per_lp_header(const Blueprint& model) {
    std::string line = "lp";
    for (const Statistic& statistic : model.statistics)
        for (const StatisticColumn& column : result_columns(statistic.kind()))
            put_cell(line += ',', std::string_view(column.name_for(statistic)));
    return line + '\n';
}

std::string Figures::per_lp_row(LpStatistics& lps, Slot slot, LpId id) const {
    std::string line;
    put_cell(line, std::uint64_t{id});
    for (std::uint32_t place = 0; place < model_.statistics.size(); ++place) {
        const Statistic& statistic = model_.statistics[place];
        const Accumulator& own = lps.own(slot, place);
        for (const StatisticColumn& column : result_columns(statistic.kind())) {
            if (column.figure == Shown::count)
                put_cell(line += ',', static_cast<std::int64_t>(own.count));
            else
                put_cell(line += ',', figure_of(statistic, own, reached_ - plan_.warmup, column));
        }
    }
    return line + '\n';
}

std::vector<std::string> Figures::warnings() const {
    std::vector<std::string> all;
    if (plan_.warmup > 0 && reached_ <= plan_.warmup)
        all.push_back(
            fmt::format("the run ended at time {}, within its warm-up of {}", reached_, plan_.warmup));
    for (const auto scope : {StatisticsPlan::series, StatisticsPlan::output})
        if (const std::optional<Grid>& grid = plan_.grids.at(scope);
            grid && grid->edge(grid->parts()) < reached_)
            all.push_back(fmt::format("the series stops at time {}, after the {} rows that it may have",
                                      grid->edge(grid->parts()), grid->parts()));
    return all;
}

}  // namespace weft::kernel
