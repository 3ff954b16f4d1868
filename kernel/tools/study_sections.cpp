// Lays out what a study found.
#include <fmt/format.h>

#include <algorithm>

#include "kernel/tools/charts.hpp"
#include "kernel/tools/html.hpp"
#include "kernel/tools/sections.hpp"

namespace weft::kernel {

namespace {

using ShownEstimate = StudyFindings::Estimate;
using ShownPoint = StudyFindings::Point;

// A page is for reading. The summary and --table have the rest.
constexpr std::size_t most_listed_points = 200, most_listed_troubles = 20, most_listed_values = 30;

// An interval is itself an estimate.
constexpr int half_width_digits = 3;

// The mean goes as far as the second digit of its interval, unless that takes too many digits.
std::string estimate_text(const ShownEstimate& estimate) {
    constexpr double finest = 1e-7, largest = 1e9;
    const double mean = estimate.mean, half_width = estimate.half_width;
    if (!(half_width > 0)) return long_number(mean);
    if (half_width < finest || !(std::abs(mean) + half_width < largest))
        return long_number(mean) + " ± " + long_number(half_width, half_width_digits);
    const int decimals = std::max(0, 1 - static_cast<int>(std::floor(std::log10(half_width))));
    return fmt::format("{0:.{2}f} ± {1:.{2}f}", mean, half_width, decimals);
}

std::string troubles_section(const RunFigures& run) {
    const StudyFindings& study = *run.study;
    std::string html;
    if (run.stopped_early())
        html += html_element("p", "The study stopped early. These are the runs that finished.");
    if (!study.warnings.empty()) {
        html += "<h2>Warnings</h2>\n<ul>\n";
        for (std::size_t i = 0; i < std::min(study.warnings.size(), most_listed_troubles); ++i)
            html += html_element("li", study.warnings[i]);
        html += "</ul>\n" + shown_note(most_listed_troubles, study.warnings.size(), "warnings");
    }
    if (study.failures.empty()) return html;
    TextRows rows = {{"run", "message"}};
    for (std::size_t i = 0; i < std::min(study.failures.size(), most_listed_troubles); ++i) {
        const auto& [options, seed, message] = study.failures[i];
        rows.push_back({fmt::format("{}{}seed {}", options, options.empty() ? "" : ", ", seed), message});
    }
    return html + html_element("h2", "Failed runs") + html_element("p", "The means leave these out.") +
           html_table(rows) + shown_note(most_listed_troubles, study.failures.size(), "failed runs");
}

std::string estimates_section(const ShownPoint& point) {
    if (point.results.empty()) return {};
    TextRows rows = {{"result", "mean", "±", "low", "high", "runs"}};
    for (const auto& [name, estimate] : point.results)
        rows.push_back({name, long_number(estimate.mean), long_number(estimate.half_width, half_width_digits),
                        long_number(estimate.mean - estimate.half_width),
                        long_number(estimate.mean + estimate.half_width), long_number(estimate.runs)});
    return html_element("h2", "Results") +
           html_element("p",
                        "Means over the runs, with 95% confidence intervals. One run gives no interval.") +
           wide_table(rows);
}

struct SweptResults {
    std::vector<std::string> varying;
    NamedTexts constant;
};

SweptResults sort_swept_results(const StudyFindings& study) {
    struct Seen {
        ShownEstimate first;
        std::size_t alike = 0;
    };
    std::map<std::string, Seen> seen;
    std::size_t with_results = 0;
    for (const ShownPoint& point : study.points) {
        with_results += point.results.empty() ? 0 : 1;
        for (const auto& [name, estimate] : point.results) {
            Seen& result = seen.try_emplace(name, Seen{estimate}).first->second;
            result.alike += estimate.mean == result.first.mean ? 1 : 0;
        }
    }
    SweptResults results;
    for (const auto& [name, result] : seen) {
        if (result.alike == with_results)
            results.constant.emplace_back(name, estimate_text(result.first));
        else
            results.varying.push_back(name);
    }
    // A statistic's count, extremes and variance are seldom the finding.
    std::stable_partition(results.varying.begin(), results.varying.end(), [&](const std::string& name) {
        for (const std::string_view suffix : {"_count", "_min", "_max", "_variance"})
            if (name.ends_with(suffix))
                return !seen.contains(name.substr(0, name.size() - suffix.size()) + "_mean");
        return true;
    });
    return results;
}

// Whether ascending values are more evenly spaced by their ratios than by their differences.
bool is_geometric(const std::vector<double>& values) {
    constexpr double least_ratio = 4;  // of the last to the first; under it the two axes look alike
    if (values.size() < 3 || values.front() <= 0 || values.back() < least_ratio * values.front())
        return false;
    const auto unevenness = [&](auto scale) {
        std::vector<double> gaps(values.size() - 1);
        for (std::size_t i = 0; i < gaps.size(); ++i) gaps[i] = scale(values[i + 1]) - scale(values[i]);
        const auto [least, most] = std::minmax_element(gaps.begin(), gaps.end());
        return *most / *least;
    };
    return unevenness([](double value) { return std::log(value); }) <
           unevenness([](double value) { return value; });
}

// The x axis of a sweep's charts.
struct SweptAxis {
    CurveLayout layout;
    std::vector<double> places{};  // of each value
    std::string key{};             // to categories that are shown by number
};

SweptAxis category_axis(const StudyFindings::Sweep& sweep) {
    const std::size_t count = sweep.values.size();
    SweptAxis axis{{CurveLayout::Style::categories, {0.5, count + 0.5}, sweep.name}};
    // Labels on the y axis may take some of the width.
    const double room = 0.85 * (plot_right - plot_left) / count;
    const bool named = std::all_of(sweep.values.begin(), sweep.values.end(),
                                   [&](const ShownValue& value) { return label_width(value.text) <= room; });
    for (std::size_t i = 0; i < count; ++i) {
        axis.places.push_back(i + 1.0);
        axis.layout.across.ticks.push_back({i + 1.0, named ? sweep.values[i].text : std::to_string(i + 1)});
        if (!named && i < most_listed_values)
            axis.key +=
                fmt::format("{} {} is {}", i == 0 ? sweep.name + ":" : ";", i + 1, sweep.values[i].text);
    }
    if (!named) {
        axis.layout.x_label += ", by number";
        axis.key += count > most_listed_values ? "; and so on." : ".";
    }
    return axis;
}

SweptAxis swept_axis(const StudyFindings::Sweep& sweep) {
    constexpr std::size_t most_ticked_values = 10;
    constexpr double margin = 0.04;  // keeps the outer error bars off the edges
    SweptAxis axis{{CurveLayout::Style::estimates, {}, sweep.name}};
    for (const ShownValue& value : sweep.values) {
        if (!std::isfinite(value.number)) return category_axis(sweep);
        axis.places.push_back(value.number);
    }
    std::vector<double> values = axis.places;
    std::sort(values.begin(), values.end());
    values.erase(std::unique(values.begin(), values.end()), values.end());
    if (values.size() == 1) return category_axis(sweep);

    const bool geometric = is_geometric(values);
    const auto place = [&](double value) { return geometric ? std::log(value) : value; };
    for (double& value : axis.places) value = place(value);
    ChartAxis& across = axis.layout.across;
    if (geometric || values.size() <= most_ticked_values) {
        across = {place(values.front()), place(values.back())};
        for (const double value : values) across.ticks.push_back({place(value), long_number(value)});
    } else {
        across = round_axis(values.front(), values.back());
    }
    const double pad = margin * across.high - margin * across.low;
    across.low -= pad;
    across.high += pad;
    if (geometric) axis.layout.x_label += ", on a logarithmic axis";
    return axis;
}

// The points that differ only in the first swept option, by their place on its axis.
struct SweptLine {
    std::string name;
    std::vector<const ShownPoint*> points;
};

std::vector<SweptLine> swept_lines(const StudyFindings& study, const std::vector<double>& places) {
    std::map<std::vector<std::size_t>, std::vector<const ShownPoint*>> groups;
    for (const ShownPoint& point : study.points)
        groups[{point.choices.begin() + 1, point.choices.end()}].push_back(&point);
    std::vector<SweptLine> lines;
    for (auto& [choices, points] : groups) {
        std::stable_sort(points.begin(), points.end(), [&](const ShownPoint* a, const ShownPoint* b) {
            return places[a->choices.front()] < places[b->choices.front()];
        });
        std::string name;
        for (std::size_t i = 0; i < choices.size(); ++i)
            name += fmt::format("{}{}={}", i == 0 ? "" : ", ", study.sweeps[i + 1].name,
                                study.sweeps[i + 1].values[choices[i]].text);
        lines.push_back({name, std::move(points)});
    }
    return lines;
}

std::string curves_section(const StudyFindings& study, const std::vector<std::string>& results) {
    if (results.empty()) return {};
    const StudyFindings::Sweep& first = study.sweeps.front();
    const SweptAxis axis = swept_axis(first);
    const std::vector<SweptLine> lines = swept_lines(study, axis.places);
    const std::size_t shown = std::min(lines.size(), most_curves);
    const auto curve_of = [&](const SweptLine& line, const std::string& result) {
        Curve curve{line.name, {}};
        for (const ShownPoint* point : line.points) {
            const std::size_t choice = point->choices.front();
            const auto found = point->results.find(result);
            const ShownEstimate at =
                found == point->results.end() ? ShownEstimate{NAN, NAN, 0} : found->second;
            curve.points.push_back({axis.places[choice], at.mean, at.mean - at.half_width,
                                    at.mean + at.half_width,
                                    first.values[choice].text + ": " + estimate_text(at)});
        }
        return curve;
    };
    std::string charts;
    for (std::size_t result = 0; result < std::min(results.size(), most_section_charts); ++result) {
        std::vector<Curve> curves(shown);
        for (std::size_t i = 0; i < shown; ++i)
            curves[i] = curve_of(lines[i == 0 ? 0 : i * (lines.size() - 1) / (shown - 1)], results[result]);
        charts += curve_chart(results[result], axis.layout, std::move(curves));
    }
    return html_element("h2", "Curves") +
           html_element(
               "p",
               "Means over the runs, with 95% confidence intervals where a point has two runs or more.") +
           (axis.key.empty() ? "" : html_element("p", axis.key)) +
           shown_note(shown, lines.size(), "combinations of the other options",
                      "They are evenly spaced from the first to the last.") +
           shown_note(most_section_charts, results.size(), "results that vary") +
           "<div class=\"large panels\">\n" + charts + "</div>\n";
}

std::string points_section(const StudyFindings& study, std::vector<std::string> results) {
    results.resize(std::min(results.size(), most_section_charts));
    TextRows rows(1);
    for (const StudyFindings::Sweep& sweep : study.sweeps) rows.front().push_back(sweep.name);
    rows.front().emplace_back("runs");
    rows.front().insert(rows.front().end(), results.begin(), results.end());
    for (std::size_t i = 0; i < std::min(study.points.size(), most_listed_points); ++i) {
        const ShownPoint& point = study.points[i];
        std::vector<std::string>& row = rows.emplace_back();
        for (std::size_t sweep = 0; sweep < study.sweeps.size(); ++sweep)
            row.push_back(study.sweeps[sweep].values[point.choices[sweep]].text);
        row.push_back(std::to_string(point.runs));
        for (const std::string& name : results) {
            const auto found = point.results.find(name);
            row.push_back(found == point.results.end() ? long_number(NAN) : estimate_text(found->second));
        }
    }
    if (study.points.empty()) return {};
    return html_element("h2", "Points") + wide_table(rows) +
           shown_note(most_listed_points, study.points.size(), "points", "The summary has them all.");
}

std::string sweep_sections(const StudyFindings& study) {
    const SweptResults results = sort_swept_results(study);
    return curves_section(study, results.varying) + points_section(study, results.varying) +
           page_section("The same at every point", pair_table("result", results.constant));
}

std::string study_overview(const RunFigures& run) {
    std::size_t finished = 0;
    for (const ShownPoint& point : run.study->points) finished += point.runs;
    const NamedTexts work = {{"runs finished", std::to_string(finished)},
                             {"runs failed", std::to_string(run.study->failures.size())},
                             {"committed events", short_number(run.total.committed)},
                             {"wall time", short_number(run.total.wall_seconds) + " s"},
                             {"peak memory", short_number(run.total.memory_bytes / 1e6, 4) + " MB"}};
    const NamedTexts layout = {{"ranks", std::to_string(run.ranks)},
                               {"threads per rank", long_number(run.threads)},
                               {"stop reason", run.stop_reason},
                               {"digest", run.digest},
                               {"fingerprint", run.fingerprint}};
    return page_section("The study", pair_table("figure", work) + pair_table("study", layout));
}

}  // namespace

std::string study_sections(const RunFigures& run) {
    const StudyFindings& study = *run.study;
    return troubles_section(run) +
           (study.sweeps.empty() ? estimates_section(study.points.front()) : sweep_sections(study)) +
           study_overview(run);
}

}  // namespace weft::kernel
