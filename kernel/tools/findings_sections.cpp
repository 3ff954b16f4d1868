// Lays out what one run found.
#include <fmt/format.h>

#include <algorithm>

#include "kernel/tools/charts.hpp"
#include "kernel/tools/html.hpp"
#include "kernel/tools/sections.hpp"

namespace weft::kernel {

namespace {

using StatisticKind = RunFindings::Kind;

constexpr std::size_t most_output_charts = 24;

// Without the columns in which no row has anything, such as the quantiles where there is no histogram.
TextRows without_empty_columns(TextRows rows) {
    for (std::size_t column = rows.front().size(); column-- > 1;)
        if (std::all_of(rows.begin() + 1, rows.end(), [&](const auto& row) { return row[column].empty(); }))
            for (auto& row : rows) row.erase(row.begin() + column);
    return rows;
}

std::string results_section(const RunFigures& run) {
    const RunFindings& findings = run.findings;
    std::map<std::string, ShownValue> rest = findings.results;
    TextRows observed = {{"statistic", "count", "mean", "std. dev.", "min", "p50", "p90", "p99", "max"}};
    TextRows levels = {{"level", "mean per LP", "mean of the sum", "max"}};
    NamedTexts others;
    for (const RunFindings::Statistic& statistic : findings.statistics) {
        const auto take = [&](const char* suffix) {
            const auto found = rest.extract(statistic.name + suffix);
            return found ? found.mapped() : ShownValue{};
        };
        if (statistic.kind == StatisticKind::counter) {
            if (const ShownValue count = take(""); !count.text.empty())
                others.emplace_back(statistic.name, count.text);
        } else if (statistic.kind == StatisticKind::level) {
            levels.push_back({statistic.name, take("_mean").text, take("_total").text, take("_max").text});
        } else {
            const auto quantile = [&](const char* suffix) {
                return statistic.kind == StatisticKind::histogram ? take(suffix).text : "";
            };
            const ShownValue count = take("_count"), variance = take("_variance");
            observed.push_back({statistic.name, count.text.empty() ? "0" : count.text, take("_mean").text,
                                variance.text.empty() ? "" : long_number(std::sqrt(variance.number)),
                                take("_min").text, quantile("_p50"), quantile("_p90"), quantile("_p99"),
                                take("_max").text});
        }
    }
    for (const auto& [name, value] : rest) others.emplace_back(name, value.text);
    const std::string tables =
        wide_table(without_empty_columns(observed)) + wide_table(levels) + pair_table("result", others);
    if (tables.empty()) return {};

    std::string html = html_element("h2", "Results");
    if (run.stopped_early())
        html += html_element(
            "p", "The run stopped early, so these are as of time " + long_number(run.total.gvt) + '.');
    if (findings.warmup > 0 && !findings.statistics.empty())
        html += html_element(
            "p", "Statistics leave out the warm-up, until time " + long_number(findings.warmup) + '.');
    return html + tables;
}

std::string histograms_section(const RunFindings& findings) {
    std::string charts;
    std::size_t count = 0;
    for (const RunFindings::Statistic& statistic : findings.statistics) {
        if (statistic.buckets.empty() || ++count > most_section_charts) continue;
        std::vector<std::pair<std::string, double>> quantiles;
        for (const char* name : {"p50", "p90", "p99"}) {
            const auto result = findings.results.find(statistic.name + '_' + name);
            if (result != findings.results.end() && std::isfinite(result->second.number))
                quantiles.emplace_back(name, result->second.number);
        }
        charts += histogram_chart(statistic.name, statistic.buckets, quantiles);
    }
    return page_section("Histograms", charts) + shown_note(most_section_charts, count, "histograms");
}

// What to plot of a statistic: the end of the chart's title, and each column's suffix and legend.
std::pair<const char*, NamedTexts> series_plan(StatisticKind kind) {
    switch (kind) {
        case StatisticKind::counter:
            return {", per unit of time", {{"", ""}}};
        case StatisticKind::mean:
            return {", mean", {{"_mean", ""}}};
        case StatisticKind::histogram:
            return {"", {{"_mean", "mean"}, {"_p50", "p50"}, {"_p90", "p90"}, {"_p99", "p99"}}};
        case StatisticKind::level:
            break;
    }
    return {", summed over LPs", {{"_total", "time average"}, {"_now", "at each instant"}}};
}

// A count becomes a rate, since the last row may cover less time than the others.
Curve series_curve(const std::string& name, const std::vector<double>& times,
                   const std::vector<double>& cells, bool rate) {
    Curve curve{name, {}};
    curve.points.reserve(times.size());
    for (std::size_t row = 0; row < times.size(); ++row)
        curve.points.push_back(
            {times[row], rate ? cells[row] / (times[row] - (row > 0 ? times[row - 1] : 0)) : cells[row]});
    return curve;
}

std::string series_section(const RunFindings& findings) {
    if (findings.times.empty()) return {};
    const CurveLayout layout{CurveLayout::Style::series,
                             round_axis(std::min(findings.times.front(), 0.0), findings.times.back()),
                             findings.warmup > 0 ? "time; the warm-up is shaded" : "time", findings.warmup};
    std::string charts;
    std::string unobserved;
    std::size_t count = 0;
    for (const RunFindings::Statistic& statistic : findings.statistics) {
        const auto plan = series_plan(statistic.kind);
        std::vector<Curve> curves;
        for (const auto& [suffix, name] : plan.second) {
            const auto column = findings.series.find(statistic.name + suffix);
            if (column == findings.series.end()) continue;
            const std::vector<double>& cells = column->second;
            if (std::any_of(cells.begin(), cells.end(), [](double cell) { return !std::isnan(cell); }))
                curves.push_back(
                    series_curve(name, findings.times, cells, statistic.kind == StatisticKind::counter));
        }
        if (curves.empty())
            unobserved += (unobserved.empty() ? "" : ", ") + statistic.name;
        else if (++count <= most_section_charts)
            charts += curve_chart(statistic.name + plan.first, layout, std::move(curves));
    }
    if (count == 0) return {};
    return page_section("Series", charts) + shown_note(most_section_charts, count, "series") +
           (unobserved.empty() ? "" : html_element("p", "Never observed: " + unobserved + '.'));
}

std::string tables_section(const RunFindings& findings) {
    if (findings.tables.empty()) return {};
    TextRows rows = {{"table", "columns", "file"}};
    for (const RunFindings::Table& table : findings.tables) {
        std::string columns;
        for (const auto& [name, type] : table.columns)
            columns += fmt::format("{}{} ({})", columns.empty() ? "" : ", ", name, type);
        rows.push_back(
            {table.name, columns, table.file.empty() ? "not written; see --table-dir" : table.file});
    }
    return html_element("h2", "Tables") + html_table(rows);
}

std::string output_section(const RunFigures& run) {
    const std::string title = "The model's output";
    if (!run.why_no_output.empty()) return html_element("h2", title) + html_element("p", run.why_no_output);
    const NumberTable& table = run.output;
    if (table.rows.empty()) return {};
    const std::size_t shown = std::min(table.columns.size() - 1, most_output_charts);
    std::string charts;
    for (std::size_t column = 1; column <= shown; ++column) {
        std::vector<ChartPoint> points;
        points.reserve(table.rows.size());
        for (const std::vector<double>& row : table.rows) points.push_back({row.front(), row[column]});
        charts += line_chart(table.columns[column], table.columns.front(), points);
    }
    return page_section(title, charts) + shown_note(table.rows.size(), table.rows_in_file, "rows") +
           shown_note(shown, table.columns.size() - 1, "columns");
}

}  // namespace

std::string findings_sections(const RunFigures& run) {
    return results_section(run) + histograms_section(run.findings) + series_section(run.findings) +
           tables_section(run.findings) + output_section(run);
}

}  // namespace weft::kernel
