// Random streams and results. Seeds are fixed, so each statistical check always comes out the same.
#include <cmath>
#include <numeric>
#include <set>

#include "support/catch.hpp"
#include "weft/random.hpp"
#include "weft/results.hpp"

namespace weft {
namespace {

// Pearson's statistic for `draws` of `bin()`, in standard deviations from its mean.
double chi_square(const std::vector<double>& chances, int draws, auto&& bin) {
    std::vector<double> counts(chances.size());
    for (int i = 0; i < draws; ++i) ++counts.at(bin());
    double sum = 0;
    for (std::size_t i = 0; i < counts.size(); ++i)
        sum += std::pow(counts[i] - chances[i] * draws, 2) / (chances[i] * draws);
    const auto freedom = static_cast<double>(counts.size() - 1);
    return std::abs(sum - freedom) / std::sqrt(2 * freedom);
}
constexpr double most_chi_square = 4.5;

std::vector<double> even(std::size_t bins) {
    std::vector<double> chances(bins, 1 / static_cast<double>(bins));
    return chances;
}

// The Kolmogorov-Smirnov statistic, scaled by the root of the sample's size.
double kolmogorov(std::vector<double> sample, auto&& distribution) {
    std::sort(sample.begin(), sample.end());
    const auto size = static_cast<double>(sample.size());
    double most = 0;
    for (std::size_t i = 0; i < sample.size(); ++i)
        most = std::max(most, std::abs(distribution(sample[i]) - (static_cast<double>(i) + 0.5) / size));
    return (most + 0.5 / size) * std::sqrt(size);
}
constexpr double most_kolmogorov = 1.95;  // passed by chance once in a thousand

std::vector<double> sample_of(auto&& draw) {
    std::vector<double> sample(100'000);
    std::generate(sample.begin(), sample.end(), draw);
    return sample;
}

TEST_CASE("the generator is xoroshiro128++, and its seeding never changes", "[random]") {
    auto random = std::bit_cast<Random>(std::array<std::uint64_t, 2>{1, 2});
    for (const std::uint64_t expected :
         {393217ULL, 669327710093319ULL, 1732421326133921491ULL, 11394790081659126983ULL})
        CHECK(random.bits() == expected);
    CHECK(Random(1, 7).bits() == 0x5c61f4a9188b4847);
}

TEST_CASE("the low bits of a million draws are uniform", "[random][hazard]") {
    Random random(1, 0);
    CHECK(chi_square(even(1024), 1'000'000, [&] { return random.bits() % 1024; }) < most_chi_square);
    const auto lowest_of_eight_draws = [&] {
        std::uint64_t bits = 0;
        for (int i = 0; i < 8; ++i) bits = 2 * bits + random.bits() % 2;
        return bits;
    };
    CHECK(chi_square(even(256), 125'000, lowest_of_eight_draws) < most_chi_square);
}

TEST_CASE("neighbouring seeds and streams are unrelated", "[random]") {
    std::uint64_t next = 0;
    CHECK(chi_square(even(256), 50'000, [&] { return Random(1, next++).bits() % 256; }) < most_chi_square);
    CHECK(chi_square(even(256), 50'000, [&] { return Random(next++, 0).below(256); }) < most_chi_square);
    std::set<std::uint64_t> firsts;
    for (std::uint64_t i = 0; i < 1600; ++i) firsts.insert(Random(i / 40, i % 40).bits());
    CHECK(firsts.size() == 1600);
}

TEST_CASE("below is uniform, even where a bound leaves a large remainder", "[random]") {
    Random random(2, 0);
    CHECK(chi_square(even(37), 100'000, [&] { return random.below(37); }) < most_chi_square);
    // Without rejection, multiples of three would come twice as often as the others.
    CHECK(chi_square(even(30), 100'000, [&] { return random.below(3ULL << 62) % 30; }) < most_chi_square);
    CHECK(random.below(1) == 0);
    CHECK(random.below(0) == 0);
}

TEST_CASE("uniform, exponential and normal follow their distributions", "[random]") {
    Random random(3, 0);
    CHECK(kolmogorov(sample_of([&] { return random.uniform(-2, 6); }), [](double x) { return (x + 2) / 8; }) <
          most_kolmogorov);
    CHECK(kolmogorov(sample_of([&] { return random.exponential(3); }),
                     [](double x) { return -std::expm1(-x / 3); }) < most_kolmogorov);
    CHECK(kolmogorov(sample_of([&] { return random.normal(5, 2); }),
                     [](double x) { return std::erfc((5 - x) / std::sqrt(8)) / 2; }) < most_kolmogorov);
    CHECK(random.exponential(0) == 0);
}

TEST_CASE("the exponential is right at the ziggurat's edges and in its tail", "[random]") {
    Random random(4, 0);
    std::vector<double> tail;
    const auto quantile = [&] {
        const double x = random.exponential(1);
        if (x > 7) tail.push_back(x - 7);
        return static_cast<std::size_t>(-std::expm1(-x) * 2000);
    };
    CHECK(chi_square(even(2000), 3'000'000, quantile) < most_chi_square);
    const double expected = 3e6 * std::exp(-7);
    CHECK(std::abs(static_cast<double>(tail.size()) - expected) < 4 * std::sqrt(expected));
    CHECK(kolmogorov(tail, [](double x) { return -std::expm1(-x); }) < most_kolmogorov);
}

TEST_CASE("poisson follows its distribution", "[random]") {
    Random random(5, 0);
    std::vector<double> chances{std::exp(-4)};
    for (int k = 1; k < 12; ++k) chances.push_back(chances.back() * 4 / k);
    chances.push_back(1 - std::accumulate(chances.begin(), chances.end(), 0.0));
    CHECK(chi_square(chances, 100'000, [&] { return std::min<std::uint64_t>(random.poisson(4), 12); }) <
          most_chi_square);
    CHECK(random.poisson(0) == 0);
    CHECK(static_cast<double>(random.poisson(1e5)) == Approx(1e5).margin(1500));
}

TEST_CASE("exp and log are within a few last places of the C library's", "[random]") {
    const auto places = [](double a, double b) {
        return std::abs(std::bit_cast<std::int64_t>(a) - std::bit_cast<std::int64_t>(b));
    };
    Random random(6, 0);
    std::int64_t worst_exp = 0;
    std::int64_t worst_log = 0;
    for (int i = 0; i < 100'000; ++i) {
        const double x = i % 2 == 0 ? random.uniform(-750, 715) : random.uniform(-1, 1) / (1 + i % 1000);
        worst_exp = std::max(worst_exp, places(weft::exp(x), std::exp(x)));
        worst_log = std::max(worst_log, places(weft::log(std::exp(x)), std::log(std::exp(x))));
    }
    CHECK(worst_exp <= 4);
    CHECK(worst_log <= 4);
    CHECK(weft::exp(0) == 1);
    CHECK(weft::exp(-never) == 0);
    CHECK(weft::exp(never) == never);
    CHECK(weft::log(1) == 0);
    CHECK(weft::log(0) == -never);
    CHECK(std::isnan(weft::log(-1)));
    CHECK(std::isnan(weft::exp(std::nan(""))));
}

std::string text(const Results& results, const std::string& name) {
    return to_text(results.values().at(name));
}

TEST_CASE("results are exact", "[results][hazard]") {
    Results results;
    for (const double term : {1e308, 1e308, 0.25, -1e308, -1e308}) results.add("cancelling", term);
    for (int i = 0; i < 10; ++i) results.add("tenths", 0.1);
    for (int i = 0; i < 3; ++i) results.add("past 2^32", std::uint32_t{0xffff'ffff});
    results.add("past 2^64 and back", ~std::uint64_t{0});
    results.add("past 2^64 and back", 10);
    results.add("past 2^64 and back", -11);
    results.add("mixed", (std::int64_t{1} << 60) + 1);
    results.add("mixed", -0x1p60);
    results.min("least", 3U);
    results.min("least", -4);
    results.max("most", 2);
    results.max("most", 2.5);
    results.mean("mean", 10, 3);
    results.mean("mean", 2);
    results.mean("weightless", 1, 0);

    CHECK(results.get("cancelling") == 0.25);
    CHECK(results.get("tenths") == 1);
    CHECK(text(results, "past 2^32") == "12884901885");
    CHECK(text(results, "past 2^64 and back") == "18446744073709551614");
    CHECK(results.get("mixed") == 1);
    CHECK(text(results, "least") == "-4");
    CHECK(results.get("most") == 2.5);
    CHECK(results.get("mean") == 3);
    CHECK(results.get("weightless") == 0);
    CHECK(results.get("absent") == 0);
    CHECK_THROWS_WITH(results.max("least", 1), mentions("'least'"));
}

TEST_CASE("results depend neither on order nor on how they are merged", "[results]") {
    Random random(7, 0);
    std::vector<double> terms(500);
    for (double& term : terms) term = random.normal(0, 1) * std::exp(random.uniform(-5, 30));
    const auto reduced = [&](std::size_t ranks) {
        for (std::size_t i = 1; i < terms.size(); ++i) std::swap(terms[i], terms[random.below(i + 1)]);
        std::vector<Results> parts(ranks);
        for (const double term : terms) {
            Results& part = parts[random.below(ranks)];
            part.add("sum", term);
            part.add("whole", static_cast<std::int64_t>(term));
            part.min("min", term);
            part.max("max", term);
            part.max("zero", term * 0);
            part.max("nan", term > 1e12 ? std::nan("") : term);
            part.mean("mean", term, std::abs(term));
            part.add("name " + std::to_string(std::bit_cast<std::uint64_t>(term) % 100), 1);
        }
        Results all;
        for (const Results& part : parts) all.merge(part.encode());
        std::string shown;
        for (const auto& [name, value] : all.values()) shown += name + ' ' + to_text(value) + '\n';
        return shown;
    };
    const std::string first = reduced(1);
    for (const std::size_t ranks : {1, 2, 7, 600}) CHECK(reduced(ranks) == first);
}

}  // namespace
}  // namespace weft
