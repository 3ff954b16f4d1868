// A sum of doubles with no rounding until it is read, so the order of the terms cannot matter: a
// fixed-point number that spans the whole range of a double (Kulisch's long accumulator).
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>

#include "weft/random.hpp"

namespace weft::kernel {

class ExactSum {
public:
    void add(double term) {
        if (!std::isfinite(term)) {
            non_finite_ += term;
            return;
        }
        const auto bits = std::bit_cast<std::uint64_t>(term);
        const int biased = static_cast<int>(bits << 1 >> 53);
        const std::uint64_t significand = bits << 12 >> 12 | (biased != 0 ? std::uint64_t{1} << 52 : 0);
        const int position = std::max(biased - 1, 0);
        detail::Wide rest = detail::Wide{significand} << (position % digit_bits);
        for (int index = position / digit_bits; rest != 0; ++index, rest >>= digit_bits) {
            const std::int64_t digit = static_cast<std::uint32_t>(rest);
            digits_[index] += term < 0 ? -digit : digit;
        }
        if (++uncarried_ == std::uint64_t{1} << 29) carry();
    }

    void add(const ExactSum& other) {
        for (int i = 0; i < digit_count; ++i) digits_[i] += other.digits_[i];
        non_finite_ += other.non_finite_;
        carry();
    }

    // The sum, rounded to nearest.
    double value() const {
        if (std::isnan(non_finite_)) return std::numeric_limits<double>::quiet_NaN();
        if (non_finite_ != 0) return non_finite_;
        ExactSum sum = *this;
        sum.carry();
        const bool negative = sum.digits_.back() < 0;
        if (negative) {
            for (std::int64_t& digit : sum.digits_) digit = -digit;
            sum.carry();
        }
        // The top three digits, and one bit for whether any below them is set, round as the whole does.
        int top = digit_count - 1;
        while (top > 2 && sum.digits_[top] == 0) --top;
        detail::Wide leading = 0;
        for (int i = top; i > top - 3; --i)
            leading = leading << digit_bits | static_cast<std::uint64_t>(sum.digits_[i]);
        if (std::any_of(sum.digits_.begin(), sum.digits_.begin() + top - 2,
                        [](auto digit) { return digit != 0; }))
            leading |= 1;
        const double size = std::ldexp(static_cast<double>(leading), (top - 2) * digit_bits + least_exponent);
        return negative ? -size : size;
    }

private:
    static constexpr int digit_bits = 32;
    static constexpr int least_exponent = -1074;
    // 2,098 bits for the doubles, and room for the carries of 2^64 terms.
    static constexpr int digit_count = 68;

    // Leaves every digit but the last in [0, 2^32); the last holds the sign.
    void carry() {
        for (int i = 0; i + 1 < digit_count; ++i) {
            digits_[i + 1] += digits_[i] >> digit_bits;
            digits_[i] = static_cast<std::uint32_t>(digits_[i]);
        }
        uncarried_ = 0;
    }

    // Each digit has 31 spare bits, so carries can wait for that many terms.
    std::array<std::int64_t, digit_count> digits_{};
    std::uint64_t uncarried_ = 0;
    double non_finite_ = 0;  // the sum of infinities and NaNs
};

}  // namespace weft::kernel
