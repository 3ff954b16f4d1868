// The runs of a study: a grid of points, each of which is run under the same seeds. Any thread may read one.
#pragma once

#include "kernel/base/settings.hpp"
#include "kernel/daemon/study/study_options.hpp"

namespace weft::kernel {

struct StudyPlan {
    StudyPlan() = default;

    // `options` has the names for messages. Throws an InputError if the study is too large, or if its
    // options make no sense together.
    StudyPlan(const StudyOptions& study, const Settings& settings, const Options& options);

    std::uint64_t seed_at(std::uint32_t index) const {
        return listed_seeds.empty() ? first_seed + index : listed_seeds[index];
    }

    // Which of its values each axis has at `point`. The last axis varies fastest.
    std::vector<std::size_t> choices_at(std::uint32_t point) const;
    std::vector<std::pair<std::string, Value>> options_at(std::uint32_t point) const;

    // Such as "--channels 4 --end 60"; empty without an axis.
    std::string flags_at(std::uint32_t point) const;

    std::vector<Sweep> axes;  // a sweep of the seed is none: it lists the seeds
    std::uint32_t points = 1;
    std::uint64_t first_seed = 1;
    std::vector<std::uint64_t> listed_seeds;

    // Of the seeds at each point. They differ only with a precision.
    std::uint32_t least = 1;
    std::uint32_t most = 1;
    std::map<std::string, Precision> precisions;
};

}  // namespace weft::kernel
