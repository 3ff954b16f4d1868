// An LP's random stream. It is part of the LP's saved state, so it rolls back with the LP.
//
// The generator is xoroshiro128++ (Blackman and Vigna, "Scrambled Linear Pseudorandom Number
// Generators"). The distributions use IEEE arithmetic alone, never the C library's, so a stream
// gives the same numbers on every machine.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

namespace weft {

namespace detail {

// Marsaglia and Tsang's ziggurat: the exponential density cut into layers of equal area.
struct Ziggurat {
    static constexpr unsigned layers = 256;
    struct Layer {
        std::uint64_t inside;  // a 53-bit draw below this lies under the curve for certain
        double scale;          // from a 53-bit draw to a position in the layer
    };
    std::array<Layer, layers> layer;
    std::array<double, layers + 1> density;  // at each layer's lower edge
};
extern const Ziggurat ziggurat;

__extension__ using Wide = unsigned __int128;

}  // namespace detail

class Random {
public:
    Random(std::uint64_t seed, std::uint64_t stream);

    // 64 uniform bits.
    std::uint64_t bits() {
        const std::uint64_t result = std::rotl(low_ + high_, 17) + low_;
        high_ ^= low_;
        low_ = std::rotl(low_, 49) ^ high_ ^ (high_ << 21);
        high_ = std::rotl(high_, 28);
        return result;
    }

    // Uniform on [0, 1).
    double uniform() { return static_cast<double>(static_cast<std::int64_t>(bits() >> 11)) * 0x1p-53; }
    double uniform(double low, double high) { return low + (high - low) * uniform(); }

    // True with the given probability.
    bool chance(double probability) { return uniform() < probability; }

    // Uniform on 0 to bound - 1, without bias (Lemire's multiply and reject). 0 if bound is 0.
    [[gnu::always_inline]] std::uint64_t below(std::uint64_t bound) {
        detail::Wide product = detail::Wide{bits()} * bound;
        if (static_cast<std::uint64_t>(product) < bound) [[unlikely]] {
            const std::uint64_t surplus = -bound % bound;
            while (static_cast<std::uint64_t>(product) < surplus) product = detail::Wide{bits()} * bound;
        }
        return static_cast<std::uint64_t>(product >> 64);
    }

    double exponential(double mean) {
        const std::uint64_t draw = bits();
        const auto& layer = detail::ziggurat.layer[draw % detail::Ziggurat::layers];
        if ((draw >> 11) >= layer.inside) [[unlikely]]
            return mean * exponential_edge(draw);
        return mean * (static_cast<double>(static_cast<std::int64_t>(draw >> 11)) * layer.scale);
    }

    double normal(double mean, double deviation);

    // Takes time in proportion to the mean.
    std::uint64_t poisson(double mean);

private:
    double exponential_edge(std::uint64_t draw);

    std::uint64_t low_;
    std::uint64_t high_;
};

// The exponential and the natural logarithm, to a few units in the last place, with the same bits
// on every machine. The C library's differ between CPUs and versions.
double exp(double x);
double log(double x);

}  // namespace weft
