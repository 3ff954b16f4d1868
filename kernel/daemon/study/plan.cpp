#include "kernel/daemon/study/plan.hpp"

#include <fmt/format.h>

namespace weft::kernel {

namespace {

// With fewer, a variance that is small by chance too often ends a point early.
constexpr std::uint32_t usual_least_seeds = 10;
constexpr std::uint32_t usual_most_seeds = 1000;

void refuse_options_of_one_run(const Settings& settings, const Options& options,
                               const std::string& asked_by) {
    const auto needless = [&](bool given, const std::string& option, const char* reason) {
        if (given) throw InputError(fmt::format("{} makes no sense with {}: {}", option, asked_by, reason));
    };
    for (const char* name : {"output", "profile", "trace", "series", "per-lp", "table-dir"}) {
        const Option& option = kernel_option(options, name);
        needless(!to_text(option.value()).empty(), "--" + option.name(),
                 "it describes one run; make that run alone, with its --seed");
    }
    const char* const whole = "each run is whole on one thread";
    needless(settings.sync == Sync::conservative, "--sync conservative", whole);
    needless(settings.partition != "block" && settings.partition != "round-robin", "--partition FILE", whole);
    needless(!settings.shard_profile.empty(), "--shard-profile", whole);
    if (settings.checkpoint_every != Nanos() && settings.run_dir.empty())
        throw InputError("--checkpoint-every needs a --run-dir; a study records each run there as it ends");
}

void check_size(std::uint64_t points, std::uint64_t seeds) {
    if (points * seeds <= most_runs) return;
    throw InputError(fmt::format("a study may have at most 1,000,000 runs, and this one has {} points{}",
                                 points, seeds == 1 ? " or more" : fmt::format(" of {} seeds each", seeds)));
}

}  // namespace

StudyPlan::StudyPlan(const StudyOptions& study, const Settings& settings, const Options& options)
    : first_seed(settings.seed), least(std::max(study.replications, 1U)), precisions(study.precisions) {
    refuse_options_of_one_run(settings, options, study.asked_by(options));
    for (const Sweep& sweep : study.sweeps) {
        if (sweep.target != Sweep::Target::seed) {
            check_size(std::uint64_t{points} * sweep.values.size(), 1);
            points *= static_cast<std::uint32_t>(sweep.values.size());
            axes.push_back(sweep);
            continue;
        }
        if (study.replications != 0 || !precisions.empty())
            throw InputError(
                fmt::format("a sweep of seed lists the seeds, and so makes no sense with {}",
                            precisions.empty() ? "--replications" : kernel_flag(options, "precision")));
        for (const Value& seed : sweep.values) listed_seeds.push_back(std::get<std::uint64_t>(seed));
        least = static_cast<std::uint32_t>(listed_seeds.size());
    }
    most = least;
    if (!precisions.empty()) {
        const std::uint32_t limit = study.max_replications;
        least = study.replications != 0 ? std::max(least, 2U)
                                        : std::min(usual_least_seeds, limit == 0 ? most_runs : limit);
        most = limit != 0 ? limit : std::max(least, std::min(usual_most_seeds, most_runs / points));
        if (most < least)
            throw InputError(fmt::format("{} {} is below --replications {}",
                                         kernel_flag(options, "max-replications"), most, least));
    }
    check_size(points, most);
    if (listed_seeds.empty() && first_seed + (most - 1) < first_seed)
        throw InputError("--seed and the replications go past the largest seed, 2^64 - 1");
}

std::vector<std::size_t> StudyPlan::choices_at(std::uint32_t point) const {
    std::vector<std::size_t> choices(axes.size());
    std::size_t rest = point;
    for (std::size_t axis = axes.size(); axis-- > 0; rest /= axes[axis].values.size())
        choices[axis] = rest % axes[axis].values.size();
    return choices;
}

std::vector<std::pair<std::string, Value>> StudyPlan::options_at(std::uint32_t point) const {
    const std::vector<std::size_t> choices = choices_at(point);
    std::vector<std::pair<std::string, Value>> options;
    options.reserve(axes.size());
    for (std::size_t axis = 0; axis < axes.size(); ++axis)
        options.emplace_back(axes[axis].name, axes[axis].values[choices[axis]]);
    return options;
}

std::string StudyPlan::flags_at(std::uint32_t point) const {
    std::string flags;
    for (const auto& [name, value] : options_at(point))
        flags += fmt::format("{}--{}{}{}", flags.empty() ? "" : " ", name,
                             std::holds_alternative<bool>(value) ? '=' : ' ', printable(to_text(value)));
    return flags;
}

}  // namespace weft::kernel
