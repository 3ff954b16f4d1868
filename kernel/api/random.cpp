#include "weft/random.hpp"

#include <cmath>
#include <limits>
#include <numbers>

namespace weft {

namespace {

// ln 2 in two parts, the first with so few bits that multiplying it by an exponent is exact.
constexpr double ln2_high = 0x1.62e42fee00000p-1;
constexpr double ln2_low = 0x1.a39ef35793c76p-33;

constexpr double power_of_two(int exponent) {
    return std::bit_cast<double>(static_cast<std::uint64_t>(1023 + exponent) << 52);
}

// For |x| up to 746. With x = k ln 2 + r, Taylor's series in r is exact to rounding after 14 terms.
constexpr double finite_exp(double x) {
    const int k = static_cast<int>(x * std::numbers::log2e + (x < 0 ? -0.5 : 0.5));
    const double r = (x - k * ln2_high) - k * ln2_low;
    double sum = 1;
    for (int term = 14; term > 0; --term) sum = 1 + sum * r * (1.0 / term);
    return sum * power_of_two(k / 2) * power_of_two(k - k / 2);
}

// For a normal x > 0. With x = 2^k m and s = (m - 1) / (m + 1), ln m = 2 (s + s^3 / 3 + ...).
constexpr double finite_log(double x) {
    const auto bits = std::bit_cast<std::uint64_t>(x);
    int k = static_cast<int>(bits >> 52) - 1023;
    auto m = std::bit_cast<double>(bits << 12 >> 12 | std::uint64_t{1023} << 52);
    if (m > std::numbers::sqrt2) {
        m /= 2;
        ++k;
    }
    const double s = (m - 1) / (m + 1);
    double sum = 0;
    for (int power = 23; power > 0; power -= 2) sum = sum * s * s + 1.0 / power;
    return k * ln2_high + (2 * s * sum + k * ln2_low);
}

// Where the tail starts with 256 layers (Marsaglia and Tsang, 2000).
constexpr double tail_start = 7.697117470131049714;

// Layer 0 is the base, whose overhang stands for the tail. Layer i > 0 is as wide as the curve at
// its lower edge.
constexpr detail::Ziggurat make_ziggurat() {
    detail::Ziggurat table{};
    const double area = (tail_start + 1) * finite_exp(-tail_start);
    double width = tail_start + 1;
    for (unsigned i = 0; i < detail::Ziggurat::layers; ++i) {
        const bool top = i + 1 == detail::Ziggurat::layers;
        table.density[i + 1] = top ? 1 : table.density[i] + area / width;
        const double next_width = top ? 0 : -finite_log(table.density[i + 1]);
        table.layer[i] = {static_cast<std::uint64_t>(next_width / width * 0x1p53), width * 0x1p-53};
        width = next_width;
    }
    return table;
}

// One step of SplitMix64 (Steele, Lea and Flood), a bijection.
std::uint64_t scramble(std::uint64_t z) {
    z += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

}  // namespace

constexpr detail::Ziggurat detail::ziggurat = make_ziggurat();

// Distinct (seed, stream) pairs give distinct states.
Random::Random(std::uint64_t seed, std::uint64_t stream)
    : low_(scramble(scramble(seed) ^ stream)), high_(scramble(low_ ^ seed)) {}

double Random::exponential_edge(std::uint64_t draw) {
    const auto index = draw % detail::Ziggurat::layers;
    if (index == 0) return tail_start + exponential(1);
    const double x = static_cast<double>(draw >> 11) * detail::ziggurat.layer[index].scale;
    const double y = uniform(detail::ziggurat.density[index], detail::ziggurat.density[index + 1]);
    return y < finite_exp(-x) ? x : exponential(1);
}

// Marsaglia's polar method. IEEE 754 fixes every bit of a square root.
double Random::normal(double mean, double deviation) {
    while (true) {
        const double x = uniform(-1, 1);
        const double y = uniform(-1, 1);
        const double square = x * x + y * y;
        if (square > 0 && square < 1) return mean + deviation * x * std::sqrt(-2 * log(square) / square);
    }
}

std::uint64_t Random::poisson(double mean) {
    std::uint64_t count = 0;
    for (double arrival = exponential(1); arrival < mean; arrival += exponential(1)) ++count;
    return count;
}

double exp(double x) {
    constexpr double range = 746;
    if (std::isnan(x)) return x;
    if (std::abs(x) > range) return x < 0 ? 0 : std::numeric_limits<double>::infinity();
    return finite_exp(x);
}

double log(double x) {
    if (!(x > 0) || std::isinf(x)) return std::log(x);
    return std::isnormal(x) ? finite_log(x) : finite_log(x * 0x1p64) - 64 * std::numbers::ln2;
}

}  // namespace weft
