#include "kernel/daemon/study/start_bias.hpp"

#include <array>

#include "kernel/daemon/study/estimate.hpp"

namespace weft::kernel {

namespace {

// The second half of a run stands for its steady state. These many batches from the start are tried against
// it: a short transient shows best in the first, and a long one in the last.
constexpr std::size_t first_late = batches_per_run / 2;
constexpr std::array<std::size_t, 3> early_lengths = {1, 2, first_late};

// Shared among all of a study's tests. It is half of what is promised, as batches are not quite normal.
constexpr double false_alarm_chance = 0.005;

// A bias of this share of the half-width makes a 95% interval miss about one time in five.
constexpr double harmful_share = 0.5;

// In standard errors: nearer than this to the late half, a batch counts as settled.
constexpr double settled_distance = 2;

constexpr std::size_t fewest_runs = 3;

// One result's batches, in each run of a point that has them.
using BatchRows = std::vector<std::span<const double>>;

Moments moments_of(std::span<const double> values) {
    Moments moments;
    for (const double value : values)
        if (std::isfinite(value)) moments.add(value);
    return moments;
}

struct Gap {
    Moments paired;  // of each run's mean over some batches, less that over its late ones
    double standard_error = never;
};

// Rare events can leave every run's early part empty, and so without spread. So the variance is taken to be
// at least what the late batches imply.
Gap gap_to_late(const BatchRows& rows, std::size_t first, std::size_t count) {
    Gap gap;
    Moments implied;
    for (const std::span<const double> row : rows) {
        const Moments part = moments_of(row.subspan(first, count));
        const Moments late = moments_of(row.subspan(first_late));
        if (part.count == 0 || late.count < 2) continue;
        gap.paired.add(part.mean - late.mean);
        implied.add(late.variance() *
                    (1 / static_cast<double>(part.count) + 1 / static_cast<double>(late.count)));
    }
    if (gap.paired.count >= fewest_runs)
        gap.standard_error =
            std::sqrt(std::max(gap.paired.variance(), implied.mean) / static_cast<double>(gap.paired.count));
    return gap;
}

// The bias in half-widths of the interval over `runs`, or zero if it is doubtful or harmless.
double harm_of(const BatchRows& rows, std::size_t runs, double confidence) {
    Moments whole;
    for (const std::span<const double> row : rows)
        if (const Moments run = moments_of(row); run.count != 0) whole.add(run.mean);
    if (whole.count < fewest_runs || whole.squares == 0) return 0;
    const double half_width =
        critical_t(whole.count - 1) * std::sqrt(whole.variance() / static_cast<double>(runs));
    double harm = 0;
    for (const std::size_t length : early_lengths) {
        const Gap gap = gap_to_late(rows, 0, length);
        const double size = std::abs(gap.paired.mean);
        const double share = size * static_cast<double>(length) / batches_per_run / half_width;
        if (share > harmful_share && gap.paired.count >= fewest_runs &&
            size > critical_t(gap.paired.count - 1, confidence) * gap.standard_error)
            harm = std::max(harm, share);
    }
    return harm;
}

// One more than visibly differ, for a transient fades and does not end.
std::size_t batches_to_drop(const BatchRows& rows) {
    std::size_t unsettled = 1;
    for (; unsettled < first_late; ++unsettled) {
        const Gap gap = gap_to_late(rows, unsettled, 1);
        if (std::abs(gap.paired.mean) <= settled_distance * gap.standard_error) break;
    }
    return unsettled + 1;
}

std::map<std::string, BatchRows> rows_by_result(const std::vector<Replication>& runs) {
    std::map<std::string, BatchRows> rows;
    for (const Replication& run : runs)
        for (const auto& [name, batches] : run.batches)
            if (batches.size() == batches_per_run) rows[name].emplace_back(batches);
    return rows;
}

}  // namespace

std::optional<StartBias> find_start_bias(std::span<const std::vector<Replication>> points) {
    std::size_t tests = 0;
    for (const std::vector<Replication>& runs : points)
        tests += early_lengths.size() * rows_by_result(runs).size();

    StartBias bias;
    std::map<std::string, double> harms;
    Time earliest_middle = never;
    for (const std::vector<Replication>& runs : points) {
        std::size_t dropped = 0;
        for (const auto& [name, rows] : rows_by_result(runs)) {
            const double harm =
                harm_of(rows, runs.size(), 1 - false_alarm_chance / static_cast<double>(tests));
            if (harm == 0) continue;
            harms[name] = std::max(harms[name], harm);
            dropped = std::max(dropped, batches_to_drop(rows));
        }
        if (dropped == 0) continue;
        ++bias.points;
        const Replication& run = runs.front();
        const Time batch = (run.end - run.warmup) / batches_per_run;
        bias.warmup = std::max(bias.warmup, run.warmup + static_cast<double>(dropped) * batch);
        earliest_middle = std::min(earliest_middle, run.warmup + first_late * batch);
    }
    if (harms.empty()) return {};
    bias.needs_later_end = bias.warmup > earliest_middle;
    for (const auto& [name, harm] : harms) bias.results.push_back(name);
    std::ranges::stable_sort(bias.results, std::greater(),
                             [&harms](const std::string& name) { return harms.at(name); });
    return bias;
}

}  // namespace weft::kernel
