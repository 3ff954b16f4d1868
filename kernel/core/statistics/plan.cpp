#include "kernel/core/statistics/plan.hpp"

#include <fmt/format.h>

#include <cmath>

namespace weft::kernel {

namespace {

constexpr double usual_series_rows = 100;

void check_series(bool asked, std::optional<Time> width, Time end) {
    if (asked && width == never) throw InputError("--series needs rows, but --series-every is none");
    if (asked && !width && end == never)
        throw InputError("this run has no end time, so --series needs --series-every");
    if (width && end != never && end / *width > StatisticsPlan::most_series_rows)
        throw InputError(
            fmt::format("--series-every {} would give {:.0f} rows up to time {}, and the most is {}", *width,
                        std::ceil(end / *width), end, StatisticsPlan::most_series_rows));
}

}  // namespace

Grid::Grid(Time origin, Time width, std::uint32_t parts) : origin_(origin), numerator_(width), parts_(parts) {
    constexpr double most_digits = 1e9;  // times a million parts, they still fit a double
    double power = 1;
    for (int places = 0; places <= 22 && width * power < most_digits; ++places, power *= 10) {
        const double whole = std::round(width * power);
        if (std::abs(whole - width * power) > 0x1p-50 * whole) continue;
        numerator_ = whole;
        denominator_ = power;
        break;
    }
}

Grid Grid::between(Time origin, Time end, std::uint32_t parts) {
    Grid grid(origin, (end - origin) / parts, parts);
    grid.end_ = end;
    return grid;
}

Time Grid::edge(std::uint32_t part) const {
    return part == parts_ && end_ ? *end_ : origin_ + part * numerator_ / denominator_;
}

std::uint32_t Grid::part_at(Time time) const {
    const double guess = (time - origin_) / numerator_ * denominator_;
    auto part = guess < parts_ ? static_cast<std::uint32_t>(guess) : parts_;
    while (part > 0 && time < edge(part)) --part;
    while (part < parts_ && time >= edge(part + 1)) ++part;
    return part;
}

StatisticsPlan::StatisticsPlan(const Blueprint& model, const Settings& settings)
    : warmup(settings.warmup.value_or(model.default_warmup)), per_lp(!settings.per_lp.empty()) {
    if (const Time width = settings.series_every.value_or(never); width != never)
        grids[series].emplace(0, width, most_series_rows);
    if (const Time width = model.output_series.interval; width != 0)
        grids[output].emplace(0, width, most_output_rows);
}

std::vector<std::string> settle_statistics(Settings& settings, const Blueprint& model, bool resumes) {
    const Time end = settings.end.value_or(model.default_end);
    const Time warmup = settings.warmup.value_or(model.default_warmup);
    // A model's own warm-up is its own affair, and a run may be resumed to a later end.
    if (warmup == never || (settings.warmup > 0 && warmup >= end && settings.run_dir.empty()))
        throw InputError(
            fmt::format("a warm-up until time {} leaves nothing of a run that ends at {}", warmup, end));

    const bool asked = !settings.series.empty();
    if (!resumes) check_series(asked, settings.series_every, end);

    std::vector<std::string> warnings;
    if (asked && resumes && !model.statistics.empty() && settings.series_every.value_or(end) == never)
        warnings.emplace_back("--series will be empty, for this run began without one");
    const bool kept = asked || !settings.run_dir.empty();
    const auto needs = [&warnings](bool is_idle, const char* option, const char* what) {
        if (is_idle)
            warnings.push_back(
                fmt::format("{} has nothing to act on: this model declares no {}", option, what));
    };
    const bool has_none = model.statistics.empty();
    needs(has_none && settings.warmup > 0, "the warm-up", "statistics");
    needs(has_none && asked, "--series", "statistics");
    needs(has_none && !settings.per_lp.empty(), "--per-lp", "statistics");
    needs(std::ranges::all_of(model.tables, &detail::TableType::is_file) && !settings.table_dir.empty(),
          "--table-dir", "tables");
    if (!kept && settings.series_every.value_or(never) != never)
        warnings.emplace_back("--series-every has no effect without --series or --run-dir");

    settings.warmup = warmup;
    if (!settings.series_every) settings.series_every = end / usual_series_rows;
    if (!kept || model.statistics.empty() || settings.series_every == 0) settings.series_every = never;
    return warnings;
}

}  // namespace weft::kernel
