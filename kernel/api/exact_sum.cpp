#include "kernel/api/exact_sum.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

namespace weft::kernel {

namespace {

constexpr int digit_shift = 5;
constexpr int digit_bits = 1 << digit_shift;
constexpr std::uint32_t most_uncarried = 1U << 29;

// Past the squares of the least and the greatest double, and the carries of 2^64 terms.
constexpr int farthest_place = 72;

}  // namespace

ExactSum::Parts::Parts(double value) : negative(std::signbit(value)) {
    const auto bits = std::bit_cast<std::uint64_t>(value);
    const int biased = static_cast<int>(bits << 1 >> 53);
    significand = bits << 12 >> 12 | (biased != 0 ? std::uint64_t{1} << 52 : 0);
    exponent = std::max(biased, 1) - 1075;
}

void ExactSum::add(double term) {
    if (!std::isfinite(term)) {
        non_finite_ += term;
        return;
    }
    const Parts parts(term);
    add(parts.significand, parts.exponent, parts.negative);
}

void ExactSum::add(detail::Wide magnitude, int exponent, bool negative) {
    if (magnitude == 0) return;
    const int place = exponent >> digit_shift;
    const int offset = exponent & (digit_bits - 1);
    const bool is_wide = magnitude >> 64 != 0;
    const int last = place + (is_wide ? 5 : 3);
    if (place < first_ || last > first_ + std::ssize(digits_)) cover(place, last);
    const std::int64_t sign = negative ? -1 : 1;
    std::int64_t* digit = &digits_[place - first_];
    *digit += sign * static_cast<std::uint32_t>(magnitude << offset);
    for (detail::Wide rest = magnitude >> (digit_bits - offset); rest != 0; rest >>= digit_bits)
        *++digit += sign * static_cast<std::uint32_t>(rest);
    if (++uncarried_ >= most_uncarried) carry();
}

void ExactSum::add(const ExactSum& other, int sign) {
    non_finite_ += sign * other.non_finite_;
    if (other.digits_.empty()) return;
    cover(other.first_, other.first_ + static_cast<int>(other.digits_.size()));
    for (std::size_t i = 0; i < other.digits_.size(); ++i)
        digits_[other.first_ - first_ + i] += sign * other.digits_[i];
    carry();
}

void ExactSum::cover(int first, int last) {
    if (digits_.empty()) first_ = first;
    if (first < first_) digits_.insert(digits_.begin(), first_ - first, 0);
    first_ = std::min(first_, first);
    digits_.resize(std::max<std::size_t>(digits_.size(), last - first_));
}

// Leaves every digit but the last in [0, 2^32); the last is as small, and holds the sign.
void ExactSum::carry() {
    for (std::size_t i = 0; i < digits_.size(); ++i) {
        const std::int64_t over = digits_[i] >> digit_bits;
        if (i + 1 == digits_.size()) {
            if (over == 0 || over == -1) break;
            digits_.push_back(0);
        }
        digits_[i + 1] += over;
        digits_[i] = static_cast<std::uint32_t>(digits_[i]);
    }
    uncarried_ = 0;
}

// Leaves no zero on top, and says whether it was negative.
bool ExactSum::make_magnitude() {
    carry();
    const bool negative = !digits_.empty() && digits_.back() < 0;
    if (negative) {
        for (std::int64_t& digit : digits_) digit = -digit;
        carry();
    }
    while (!digits_.empty() && digits_.back() == 0) digits_.pop_back();
    return negative;
}

ExactSum ExactSum::times(const ExactSum& other) const {
    ExactSum a = *this;
    ExactSum b = other;
    const bool negative = a.make_magnitude() != b.make_magnitude();
    ExactSum product;
    for (int i = 0; i < std::ssize(a.digits_); ++i)
        for (int j = 0; j < std::ssize(b.digits_); ++j)
            product.add(static_cast<detail::Wide>(a.digits_[i]) * static_cast<std::uint64_t>(b.digits_[j]),
                        (a.first_ + i + b.first_ + j) * digit_bits, negative);
    return product;
}

// The top three digits, and one bit for whether any below them is set, round as the whole does.
double ExactSum::over(double divisor) const {
    if (std::isnan(non_finite_)) return std::numeric_limits<double>::quiet_NaN();
    if (non_finite_ != 0) return non_finite_ / divisor;
    ExactSum sum = *this;
    const bool negative = sum.make_magnitude();
    const std::vector<std::int64_t>& digits = sum.digits_;
    const int below = std::max(static_cast<int>(digits.size()) - 3, 0);
    detail::Wide leading = 0;
    for (int i = static_cast<int>(digits.size()); i-- > below;)
        leading = leading << digit_bits | static_cast<std::uint64_t>(digits[i]);
    if (std::any_of(digits.begin(), digits.begin() + below, [](auto digit) { return digit != 0; }))
        leading |= 1;
    int scale = 0;
    const double quotient = static_cast<double>(leading) / std::frexp(divisor, &scale);
    const double size = std::ldexp(quotient, (sum.first_ + below) * digit_bits - scale);
    return negative ? -size : size;
}

void ExactSum::encode(comm::Bytes& bytes) const {
    ExactSum sum = *this;
    const bool negative = sum.make_magnitude();
    comm::put(bytes, non_finite_);
    comm::put(bytes, static_cast<std::int16_t>(sum.first_));
    comm::put(bytes, static_cast<std::int16_t>(std::ssize(sum.digits_) * (negative ? -1 : 1)));
    for (const std::int64_t digit : sum.digits_) comm::put(bytes, static_cast<std::uint32_t>(digit));
}

ExactSum ExactSum::decode(comm::Reader& reader) {
    ExactSum sum;
    sum.non_finite_ = reader.get<double>();
    sum.first_ = reader.get<std::int16_t>();
    const int count = reader.get<std::int16_t>();
    if (sum.first_ < -farthest_place || sum.first_ + std::abs(count) > farthest_place)
        throw std::out_of_range("a sum is impossible");
    sum.digits_.resize(std::abs(count));
    for (std::int64_t& digit : sum.digits_)
        digit = std::int64_t{reader.get<std::uint32_t>()} * (count < 0 ? -1 : 1);
    return sum;
}

}  // namespace weft::kernel
