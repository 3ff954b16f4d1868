#include "kernel/daemon/study/estimate.hpp"

#include <numbers>

namespace weft::kernel {

namespace {

// What critical_t() tends to from above.
constexpr double normal_quantile = 1.9599;

// The chance that Student's |t| is below sqrt(freedom) tan(angle). For whole degrees of freedom it is a
// finite series in the angle's cosine.
double chance_within(double angle, std::size_t freedom) {
    const double cosine = std::cos(angle);
    const bool odd = freedom % 2 == 1;
    double term = odd ? cosine : 1;
    double sum = 0;
    for (std::size_t power = freedom % 2; power + 2 <= freedom; power += 2) {
        sum += term;
        term *= cosine * cosine * static_cast<double>(power + 1) / static_cast<double>(power + 2);
    }
    return odd ? (angle + std::sin(angle) * sum) * 2 / std::numbers::pi : std::sin(angle) * sum;
}

// Measured from the first value, so that equal values give exactly that mean and no width.
Estimate estimate_from(const std::vector<double>& values) {
    const auto count = static_cast<double>(values.size());
    double offsets = 0;
    for (const double value : values) offsets += value - values.front();
    const double mean = values.front() + offsets / count;
    if (values.size() == 1) return {1, mean, {}};
    double squares = 0;
    for (const double value : values) squares += (value - mean) * (value - mean);
    return {values.size(), mean, critical_t(values.size() - 1) * std::sqrt(squares / (count - 1) / count)};
}

}  // namespace

double critical_t(std::size_t freedom, double confidence) {
    double low = 0;
    double high = std::numbers::pi / 2;
    for (int bit = 0; bit < std::numeric_limits<double>::digits; ++bit) {
        const double middle = (low + high) / 2;
        (chance_within(middle, freedom) < confidence ? low : high) = middle;
    }
    return std::sqrt(static_cast<double>(freedom)) * std::tan(high);
}

bool Moments::meets(const Precision& precision) const {
    if (count < 2) return false;
    const double widest = precision.in_percent ? precision.width / 100 * std::abs(mean) : precision.width;
    return normal_quantile * standard_error() <= widest && critical_t(count - 1) * standard_error() <= widest;
}

std::map<std::string, Estimate> estimates_of(std::span<const Replication> runs) {
    std::map<std::string, std::vector<double>> samples;
    for (const Replication& run : runs)
        for (const auto& [name, value] : run.results) samples[name].push_back(to_number(value));
    std::map<std::string, Estimate> all;
    for (const auto& [name, values] : samples) all[name] = estimate_from(values);
    return all;
}

}  // namespace weft::kernel
