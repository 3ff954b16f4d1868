#include "kernel/daemon/run/study_findings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "kernel/daemon/study/start_bias.hpp"

namespace weft::kernel {

namespace {

constexpr std::size_t most_results_named = 4;

std::string flags_of_run(const StudyPlan& plan, const Replication& run) {
    return fmt::format("{}{}--seed {}", plan.flags_at(run.id.point), plan.axes.empty() ? "" : " ", run.seed);
}

// Runs tend to have the same complaint.
void add_first_warnings(Study& study) {
    for (const std::vector<Replication>& runs : study.points) {
        for (const Replication& run : runs) {
            for (const std::string& warning : run.warnings)
                study.warnings.push_back(fmt::format("with {}, {}", flags_of_run(study.plan, run), warning));
            if (!run.warnings.empty()) return;
        }
    }
}

std::string at_points(const StudyPlan& plan, std::size_t points) {
    return plan.axes.empty() ? "" : fmt::format(" at {} of {} points", points, plan.points);
}

std::string precision_warning(const Study& study, const Options& options, const std::string& name,
                              const std::set<std::uint32_t>& points) {
    const StudyPlan& plan = study.plan;
    const std::uint32_t first = *points.begin();
    const std::vector<Replication>& runs = study.points[first];
    const Estimate estimate = estimates_of(runs)[name];
    std::string text = fmt::format("{} is not within +/- {}{}: {}", printable(name),
                                   plan.precisions.at(name).text(), at_points(plan, points.size()),
                                   plan.axes.empty() ? "" : "with " + plan.flags_at(first) + " ");
    if (!estimate.half_width || !std::isfinite(*estimate.half_width))
        return text + fmt::format("it has no interval after {} runs", runs.size());
    text += fmt::format("it is {:.6g} +/- {:.3g} after {} runs", estimate.mean, *estimate.half_width,
                        runs.size());
    if (runs.back().id.index + 1 < plan.most) return text;
    return text +
           fmt::format("; raise {}, or make the runs longer", kernel_flag(options, "max-replications"));
}

// To two digits.
double rounded_up(double time) {
    constexpr double rounding_error = 1e-9;
    const double unit = std::pow(10, std::floor(std::log10(time)) - 1);
    return std::ceil(time / unit - rounding_error) * unit;
}

std::string bias_warning(const StudyPlan& plan, const Options& options, const StartBias& bias) {
    const std::size_t named = std::min(bias.results.size(), most_results_named);
    const std::size_t others = bias.results.size() - named;
    return fmt::format(
        "the start of the runs biases {}{}{}: their early part differs from their late one by more than the "
        "interval allows for. For the steady state, try {} {:g}{}",
        printable(fmt::to_string(fmt::join(std::span(bias.results).first(named), ", "))),
        others == 0 ? "" : fmt::format(" and {} more", others), at_points(plan, bias.points),
        kernel_flag(options, "warmup"), rounded_up(bias.warmup),
        bias.needs_later_end ? " with a later --end" : "");
}

}  // namespace

void gather_findings(StudySchedule& schedule, const Options& options, Study& study) {
    study.points.resize(study.plan.points);
    for (std::uint32_t point = 0; point < study.plan.points; ++point)
        for (Replication& run : schedule.take(point))
            (run.failure.empty() ? study.points[point] : study.failures).push_back(std::move(run));
    add_first_warnings(study);
    for (const auto& [name, points] : schedule.imprecise())
        study.warnings.push_back(precision_warning(study, options, name, points));
    if (const std::optional<StartBias> bias = find_start_bias(study.points))
        study.warnings.push_back(bias_warning(study.plan, options, *bias));
}

std::string failure_line(const StudyPlan& plan, const Replication& run) {
    return fmt::format("the {} with {} failed: {}", plan.axes.empty() ? "replication" : "run",
                       flags_of_run(plan, run), run.failure);
}

}  // namespace weft::kernel
