// Means over independent runs, and their confidence intervals by Student's t. Any thread may call these.
#pragma once

#include <span>

#include "kernel/daemon/study/replication.hpp"
#include "kernel/daemon/study/study_options.hpp"

namespace weft::kernel {

inline constexpr double interval_confidence = 0.95;

// Student's |t| is below this with the chance `confidence`. It takes time in proportion to `freedom`.
double critical_t(std::size_t freedom, double confidence = interval_confidence);

// A running mean and variance (Welford, 1962).
struct Moments {
    std::size_t count = 0;
    double mean = 0;
    double squares = 0;  // of the distances from the mean

    void add(double value) {
        const double distance = value - mean;
        mean += distance / static_cast<double>(++count);
        squares += distance * (value - mean);
    }

    // Both need two values.
    double variance() const { return squares / static_cast<double>(count - 1); }
    double standard_error() const { return std::sqrt(variance() / static_cast<double>(count)); }

    bool meets(const Precision& precision) const;
};

struct Estimate {
    std::size_t count = 0;  // of the runs that have this result
    double mean = 0;
    std::optional<double> half_width;  // of the 95% confidence interval; one value gives none
};

std::map<std::string, Estimate> estimates_of(std::span<const Replication> runs);

}  // namespace weft::kernel
