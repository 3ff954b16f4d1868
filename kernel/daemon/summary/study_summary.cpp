// A study's summary, for people and for scripts.
#include <fmt/format.h>

#include "kernel/daemon/study/estimate.hpp"
#include "kernel/daemon/summary/summary_parts.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

namespace {

// A sweep's results go in as many tables as it takes to keep them this narrow.
constexpr std::size_t terminal_columns = 100;
constexpr std::uint32_t most_points_shown = 50;

void add_estimates(Json& json, const std::vector<Replication>& runs) {
    json["results"] = Json::object();
    json["intervals"] = Json::object();
    for (const auto& [name, estimate] : estimates_of(runs)) {
        const double half_width = estimate.half_width.value_or(std::nan(""));  // which is written as null
        json["results"][name] = estimate.mean;
        json["intervals"][name] = {{"count", estimate.count},
                                   {"half_width", half_width},
                                   {"low", estimate.mean - half_width},
                                   {"high", estimate.mean + half_width}};
    }
}

void add_replications(Json& json, const std::vector<Replication>& runs) {
    Json& list = json["replications"] = Json::array();
    for (const Replication& run : runs) {
        Json& entry = list.emplace_back();
        entry["seed"] = run.seed;
        entry["stop_reason"] = name_of(run.stop_reason);
        entry["gvt"] = run.gvt;
        entry["digest"] = digest_text(run.digest);
        entry["fingerprint"] = digest_text(run.fingerprint);
        entry["committed_events"] = run.committed_events;
        entry["results"] = object_of(run.results);
    }
}

void add_points(Json& json, const Study& study) {
    for (const Sweep& axis : study.plan.axes) {
        Json& entry = json["sweep"].emplace_back();
        entry["name"] = axis.name;
        for (const Value& value : axis.values)
            std::visit([&entry](const auto& held) { entry["values"].emplace_back(held); }, value);
    }
    for (std::uint32_t point = 0; point < study.points.size(); ++point) {
        Json& entry = json["points"].emplace_back();
        entry["options"] = object_of(study.plan.options_at(point));
        add_estimates(entry, study.points[point]);
        add_replications(entry, study.points[point]);
    }
}

std::string headline(const Study& study) {
    const StudyPlan& plan = study.plan;
    const char* const noun = plan.axes.empty() ? "replication" : "run";
    std::string text = study.model + ' ';
    if (!study.interruption)
        text += "finished " + counted(study.finished(), noun);
    else if (plan.least == plan.most)
        text += fmt::format("{} after {} of {}", wording_of(*study.interruption), study.finished(),
                            counted(std::uint64_t{plan.points} * plan.most, noun));
    else
        text += fmt::format("{} after {}", wording_of(*study.interruption), counted(study.finished(), noun));
    if (!plan.axes.empty()) text += " at " + counted(plan.points, "point");
    if (!study.failures.empty()) text += fmt::format("; {} failed", study.failures.size());
    return text + '\n';
}

std::string estimate_text(const Estimate& estimate, int digits, int digits_of_width) {
    std::string text = fmt::format("{:.{}g}", estimate.mean, digits);
    if (!estimate.half_width) return text;
    // With few digits, a width of 120 would get an exponent.
    const double width = *estimate.half_width;
    const bool whole = width >= std::pow(10, digits_of_width) - 0.5 && width < std::pow(10, digits);
    return text + " +/- " +
           (whole ? fmt::format("{:.0f}", width) : fmt::format("{:.{}g}", width, digits_of_width));
}

// A heading, and a cell for each point.
struct TextColumn {
    std::vector<std::string> cells;
    std::size_t width = 0;

    void add(const std::string& cell) { width = std::max(width, cells.emplace_back(printable(cell)).size()); }
};

std::string side_by_side(const std::vector<TextColumn>& columns) {
    std::string text;
    for (std::size_t row = 0; row < columns.front().cells.size(); ++row) {
        for (const TextColumn& column : columns)
            text += fmt::format("  {:{}}", column.cells[row], column.width);
        text.erase(text.find_last_not_of(' ') + 1);
        text += '\n';
    }
    return text;
}

std::string points_text(const Study& study) {
    const std::vector<std::string> names = study.result_names();
    const std::uint32_t shown = std::min(study.plan.points, most_points_shown);
    std::vector<TextColumn> leading;
    std::vector<TextColumn> results(names.size());
    for (const Sweep& axis : study.plan.axes) leading.emplace_back().add(axis.name);
    leading.emplace_back().add("runs");
    for (std::size_t i = 0; i < names.size(); ++i) results[i].add(names[i]);
    for (std::uint32_t point = 0; point < shown; ++point) {
        auto column = leading.begin();
        for (const auto& [name, value] : study.plan.options_at(point)) (column++)->add(weft::to_text(value));
        column->add(std::to_string(study.points[point].size()));
        const std::map<std::string, Estimate> estimates = estimates_of(study.points[point]);
        for (std::size_t i = 0; i < names.size(); ++i)
            results[i].add(estimates.contains(names[i]) ? estimate_text(estimates.at(names[i]), 6, 2) : "-");
    }

    std::string text;
    for (auto next = results.begin(); text.empty() || next != results.end();) {
        std::vector<TextColumn> columns = leading;
        std::size_t width = 0;
        for (const TextColumn& column : leading) width += 2 + column.width;
        for (; next != results.end(); ++next) {
            width += 2 + next->width;
            if (width > terminal_columns && columns.size() > leading.size()) break;
            columns.push_back(*next);
        }
        text += (text.empty() ? "" : "\n") + side_by_side(columns);
    }
    if (shown < study.plan.points)
        text += fmt::format("  and {}, which a table or a summary has too\n",
                            counted(study.plan.points - shown, "more point"));
    return text;
}

}  // namespace

std::string to_json(const Study& study) {
    const bool swept = !study.plan.axes.empty();
    Json json = opening_keys(study, {}, study.stop_reason());
    json["digest"] = digest_text(study.digest());
    json["fingerprint"] = digest_text(study.fingerprint());
    if (!swept) add_estimates(json, study.points.front());
    json["committed_events"] = study.committed_events();
    json["wall_seconds"] = study.wall_seconds;
    json["peak_memory_bytes"] = study.peak_memory_bytes;
    json["warnings"] = study.warnings;
    json["failures"] = Json::array();
    for (const Replication& run : study.failures) {
        Json& entry = json["failures"].emplace_back();
        entry["options"] = object_of(study.plan.options_at(run.id.point));
        entry["seed"] = run.seed;
        entry["message"] = run.failure;
    }
    swept ? add_points(json, study) : add_replications(json, study.points.front());
    return dumped(json);
}

std::string to_text(const Study& study) {
    const bool swept = !study.plan.axes.empty();
    std::map<std::string, Estimate> estimates;
    if (!swept) estimates = estimates_of(study.points.front());
    std::string text = headline(study);
    std::size_t width = 12;
    for (const auto& [name, estimate] : estimates) width = std::max(width, name.size());
    const auto row = [&](std::string_view name, const std::string& value) {
        text += fmt::format("  {:{}}  {}\n", printable(name), width, value);
    };
    row("layout", counted(study.ranks, "rank") + " x " + counted(study.threads, "thread"));
    row("committed",
        fmt::format("{} in {:.3f} s", counted(study.committed_events(), "event"), study.wall_seconds));
    row("digest", digest_text(study.digest()));
    row("fingerprint", digest_text(study.fingerprint()));
    if (swept && study.plan.most == 1)
        text += "results\n";
    else if (swept || !estimates.empty())
        text += "results: mean +/- half the 95% confidence interval\n";
    for (const auto& [name, estimate] : estimates)
        row(name,
            estimate_text(estimate, 7, 4) +
                (estimate.count < study.finished() ? " in " + counted(estimate.count, "replication") : ""));
    return swept ? text + points_text(study) : text;
}

}  // namespace weft::kernel
