// A sum of doubles with no rounding until it is read, so the order of the terms cannot matter: a
// fixed-point number that spans the whole range of a double (Kulisch's long accumulator).
#pragma once

#include <array>
#include <cstdint>

namespace weft::kernel {

class ExactSum {
public:
    void add(double term);
    void add(const ExactSum& other);

    // The sum, rounded to nearest.
    double value() const;

private:
    static constexpr int digit_bits = 32;
    static constexpr int least_exponent = -1074;
    // 2,098 bits for the doubles, and room for the carries of 2^64 terms.
    static constexpr int digit_count = 68;

    void carry();

    // Each digit has 31 spare bits, so carries can wait for that many terms.
    std::array<std::int64_t, digit_count> digits_{};
    std::uint64_t uncarried_ = 0;
    double non_finite_ = 0;  // the sum of infinities and NaNs
};

}  // namespace weft::kernel
