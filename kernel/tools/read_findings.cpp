// Reads the model's findings from a summary.
#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "kernel/tools/csv.hpp"
#include "kernel/tools/html.hpp"
#include "kernel/tools/summary_json.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

namespace {

// In the order of RunFindings::Kind.
constexpr std::array<std::string_view, 4> reported_kinds = {"counter", "mean", "histogram", "level"};

// A count has 64 bits, so a sum of counts is finite.
constexpr double largest_bucket_count = 0x1p64;

// Enough to tell swept values apart, and too few to show the rounding in a range's steps.
constexpr int swept_value_digits = 14;

// Calls `read`, and puts `place` in front of its error.
void read_within(const std::string& place, const FiguresJson& object, const std::function<void()>& read) {
    if (!object.is_object()) throw InputError(place + " must be an object");
    try {
        read();
    } catch (const InputError& error) {
        throw InputError(place + ": " + error.what());
    }
}

std::vector<double> numbers_at(const FiguresJson& object, const std::string& key, bool with_gaps = false) {
    std::vector<double> numbers;
    for (const FiguresJson& item : array_at(object, key)) {
        if (!item.is_number() && !(with_gaps && item.is_null()))
            throw InputError(fmt::format("{}[{}] must be a number", printable(key), numbers.size()));
        numbers.push_back(item.is_null() ? NAN : item.get<double>());
    }
    return numbers;
}

ShownValue shown_value(const FiguresJson& value, int digits) {
    if (!value.is_number()) return {value.is_null() ? long_number(NAN) : json_text(value)};
    const auto number = value.get<double>();
    return {value.is_number_float() ? long_number(number, digits) : json_text(value), number};
}

RunFindings::Statistic read_statistic(const std::string& name, const FiguresJson& json) {
    const std::string kind = text_at(json, "kind");
    const auto known = std::find(reported_kinds.begin(), reported_kinds.end(), kind);
    if (known == reported_kinds.end())
        throw InputError(fmt::format("kind is {}, not counter, mean, histogram or level", quote(kind)));
    RunFindings::Statistic statistic{
        name, static_cast<RunFindings::Kind>(known - reported_kinds.begin()), {}};

    const std::vector<double> values = numbers_at(json, "values");
    const std::vector<double> counts = numbers_at(json, "counts");
    if (values.size() != counts.size())
        throw InputError(fmt::format("it has {} values, but {} counts", values.size(), counts.size()));
    if (!std::is_sorted(values.begin(), values.end())) throw InputError("values must ascend");
    for (std::size_t i = 0; i < values.size(); ++i) {
        if (counts[i] < 0 || counts[i] > largest_bucket_count || counts[i] != std::round(counts[i]))
            throw InputError(fmt::format("counts[{}] is {}, which is not a count", i, counts[i]));
        if (counts[i] > 0) statistic.buckets.push_back({values[i], counts[i]});
    }
    return statistic;
}

void read_series_columns(const FiguresJson& json, RunFindings& findings) {
    findings.times = numbers_at(json, "time");
    if (!std::is_sorted(findings.times.begin(), findings.times.end())) throw InputError("time must ascend");
    for (const auto& column : json.items()) {
        const auto& cells = findings.series[column.key()] = numbers_at(json, column.key(), true);
        if (cells.size() != findings.times.size())
            throw InputError(fmt::format("{} has {} rows, but time has {}", quote(column.key()), cells.size(),
                                         findings.times.size()));
    }
}

StudyFindings::Sweep read_swept_option(const FiguresJson& json) {
    StudyFindings::Sweep sweep{text_at(json, "name"), {}};
    for (const FiguresJson& value : array_at(json, "values")) {
        if (!value.is_primitive()) throw InputError("a value must be a number, a text, true or false");
        ShownValue shown = shown_value(value, swept_value_digits);
        // An option that takes a word or a number, such as --window, holds either as text.
        if (value.is_string()) shown.number = csv_number(shown.text).value_or(NAN);
        sweep.values.push_back(std::move(shown));
    }
    if (sweep.values.empty()) throw InputError("it has no values");
    return sweep;
}

StudyFindings::Point read_estimates(const FiguresJson& json) {
    StudyFindings::Point point;
    point.runs = array_at(json, "replications").size();
    const FiguresJson& intervals = object_at(json, "intervals");
    for (const auto& result : object_at(json, "results").items()) {
        if (result.value().is_null()) continue;
        if (!result.value().is_number())
            throw InputError(fmt::format("the mean of {} must be a number", quote(result.key())));
        const FiguresJson& interval = object_at(intervals, result.key());
        const double half_width = number_at(interval, "half_width", NAN);
        if (half_width < 0)
            throw InputError(fmt::format("the half_width of {} is negative", quote(result.key())));
        point.results[result.key()] = {result.value().get<double>(), half_width,
                                       number_at(interval, "count", NAN)};
    }
    return point;
}

void read_swept_points(const FiguresJson& points, StudyFindings& study) {
    std::vector<std::map<std::string, std::size_t>> indices(study.sweeps.size());
    for (std::size_t sweep = 0; sweep < indices.size(); ++sweep)
        for (std::size_t i = 0; i < study.sweeps[sweep].values.size(); ++i)
            indices[sweep].emplace(study.sweeps[sweep].values[i].text, i);

    for (const FiguresJson& json : points)
        read_within(fmt::format("points[{}]", study.points.size()), json, [&] {
            StudyFindings::Point point = read_estimates(json);
            const FiguresJson& options = object_at(json, "options");
            for (std::size_t sweep = 0; sweep < indices.size(); ++sweep) {
                const std::string& name = study.sweeps[sweep].name;
                if (!options.contains(name)) throw InputError("its options lack " + quote(name));
                const std::string value = shown_value(options.at(name), swept_value_digits).text;
                const auto index = indices[sweep].find(value);
                if (index == indices[sweep].end())
                    throw InputError(
                        fmt::format("the sweep of {} has no value {}", quote(name), quote(value)));
                point.choices.push_back(index->second);
            }
            study.points.push_back(std::move(point));
        });
}

StudyFindings::Failure read_failed_run(const FiguresJson& json) {
    std::string options;
    for (const auto& option : object_at(json, "options").items())
        options += fmt::format("{}{}={}", options.empty() ? "" : ", ", option.key(),
                               shown_value(option.value(), swept_value_digits).text);
    return {options, text_at(json, "seed"), text_at(json, "message")};
}

}  // namespace

RunFindings read_run_findings(const FiguresJson& summary) {
    RunFindings findings;
    findings.warmup = number_at(summary, "warmup");
    for (const auto& result : object_at(summary, "results").items())
        findings.results[result.key()] = shown_value(result.value(), result_digits);
    for (const auto& item : object_at(summary, "statistics").items())
        read_within("statistic " + quote(item.key()), item.value(),
                    [&] { findings.statistics.push_back(read_statistic(item.key(), item.value())); });
    const FiguresJson& series = object_at(summary, "series");
    read_within("series", series, [&] { read_series_columns(series, findings); });
    for (const auto& item : object_at(summary, "tables").items())
        read_within("table " + quote(item.key()), item.value(), [&] {
            findings.tables.push_back(
                {item.key(), text_at(item.value(), "file"), texts_in(object_at(item.value(), "columns"))});
        });
    return findings;
}

StudyFindings read_study_findings(const FiguresJson& summary) {
    StudyFindings study;
    for (const FiguresJson& json : array_at(summary, "sweep"))
        read_within(fmt::format("sweep[{}]", study.sweeps.size()), json, [&] {
            StudyFindings::Sweep sweep = read_swept_option(json);
            for (const StudyFindings::Sweep& earlier : study.sweeps)
                if (earlier.name == sweep.name) throw InputError(quote(sweep.name) + " is swept twice");
            study.sweeps.push_back(std::move(sweep));
        });
    if (study.sweeps.empty())
        study.points.push_back(read_estimates(summary));
    else
        read_swept_points(array_at(summary, "points"), study);
    for (const FiguresJson& json : array_at(summary, "failures"))
        read_within(fmt::format("failures[{}]", study.failures.size()), json,
                    [&] { study.failures.push_back(read_failed_run(json)); });
    for (const FiguresJson& warning : array_at(summary, "warnings")) {
        if (!warning.is_string())
            throw InputError(fmt::format("warnings[{}] must be a text", study.warnings.size()));
        study.warnings.push_back(json_text(warning));
    }
    return study;
}

}  // namespace weft::kernel
