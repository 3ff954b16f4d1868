// A sum with no rounding until it is read, so the order of the terms cannot matter: a fixed-point number as
// long as its terms need (after Kulisch's long accumulator). One thread at a time may use an object.
#pragma once

#include <cstdint>
#include <vector>

#include "comm/bytes.hpp"
#include "weft/random.hpp"

namespace weft::kernel {

class ExactSum {
public:
    // A finite double is its significand times two to its exponent.
    struct Parts {
        explicit Parts(double value);

        std::uint64_t significand;
        int exponent;
        bool negative;
    };

    void add(double term);
    void add(detail::Wide magnitude, int exponent, bool negative);
    void add(const ExactSum& other) { add(other, 1); }
    void subtract(const ExactSum& other) { add(other, -1); }

    // Of sums of finite terms.
    ExactSum times(const ExactSum& other) const;

    // The sum, rounded to nearest; and that over `divisor`, also where the sum itself would overflow.
    double value() const { return over(1); }
    double over(double divisor) const;

    // Decoding throws std::out_of_range for what no sum encodes to.
    void encode(comm::Bytes& bytes) const;
    static ExactSum decode(comm::Reader& reader);

private:
    void add(const ExactSum& other, int sign);
    void cover(int first, int last);
    void carry();
    bool make_magnitude();

    // Each digit has 31 spare bits, so carries can wait for that many terms.
    std::vector<std::int64_t> digits_;
    std::int32_t first_ = 0;  // the place of the lowest digit
    std::uint32_t uncarried_ = 0;
    double non_finite_ = 0;  // the sum of infinities and NaNs
};

}  // namespace weft::kernel
