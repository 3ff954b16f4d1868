// Which statistics a run keeps, and over what times. Every rank has the same, and nothing changes it once the
// run starts.
#pragma once

#include <optional>

#include "kernel/base/settings.hpp"

namespace weft::kernel {

// Equal parts of time. Part k is from edge(k) up to edge(k + 1).
class Grid {
public:
    // What is before the origin, or after so many parts, belongs to none.
    Grid(Time origin, Time width, std::uint32_t parts);

    // So many parts, of which the last ends exactly at `end`.
    static Grid between(Time origin, Time end, std::uint32_t parts);

    std::uint32_t parts() const { return parts_; }
    Time edge(std::uint32_t part) const;

    // For a time from the origin on; parts() for one past the last.
    std::uint32_t part_at(Time time) const;

private:
    Time origin_;
    // The width is their quotient, so that three tenths come to 0.3.
    double numerator_;
    double denominator_ = 1;
    std::uint32_t parts_;
    std::optional<Time> end_;
};

struct StatisticsPlan {
    // What is kept of each statistic: the total from the warm-up on, and a part for each of three grids.
    enum Scope : std::uint8_t { total, series, output, batches, scopes };

    static constexpr std::uint32_t most_series_rows = 100'000;
    static constexpr std::uint32_t most_output_rows = 4'000'000'000;

    // The settings' series has a width, or is not kept.
    StatisticsPlan(const Blueprint& model, const Settings& settings);

    Time warmup;
    std::array<std::optional<Grid>, scopes> grids;
    bool per_lp;
    bool whole = true;  // false if the run resumes a checkpoint without statistics, and so reports none
};

// Gives the settings their warm-up, and the series its width or none. The end is known. Throws an InputError
// for what makes no sense, and returns warnings about what would have no effect. A resume has inherited its
// series.
std::vector<std::string> settle_statistics(Settings& settings, const Blueprint& model, bool resumes = false);

}  // namespace weft::kernel
