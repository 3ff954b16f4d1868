#include "kernel/core/statistics/accumulator.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace weft::kernel {

namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();

// So many significands add up within a word, and their squares within two.
constexpr std::size_t longest_batch = 2048;

// Fewer values are not worth sorting by exponent.
constexpr std::size_t shortest_batch = 16;

// The significands of the values that share a sign and an exponent, which add up as plain integers.
struct Binade {
    std::uint64_t top = 0;     // those twelve bits
    std::uint64_t offset = 0;  // from a significand to its value's bits
    std::uint64_t sum = 0;
    detail::Wide squares = 0;

    void empty_into(Accumulator::Sums& sums) const {
        if (sum == 0) return;
        const ExactSum::Parts parts(std::bit_cast<double>(top << 52));
        sums.sum.add(sum, parts.exponent, parts.negative);
        sums.squares.add(squares, 2 * parts.exponent, false);
    }
};

// Where each sign and exponent goes. Zero has a place to itself, and each sign has about half of the others.
constexpr auto binade_of = [] {
    std::array<std::uint8_t, 4096> places{};
    for (std::size_t top = 1; top < places.size(); ++top)
        places[top] = top < 2048 ? 1 + top % 39 : 40 + top % 24;
    return places;
}();

void add_singly(std::span<const double> values, Accumulator::Sums& sums) {
    for (const double value : values) {
        const ExactSum::Parts parts(value);
        sums.include(value);
        sums.sum.add(parts.significand, parts.exponent, parts.negative);
        sums.squares.add(detail::Wide{parts.significand} * parts.significand, 2 * parts.exponent, false);
    }
}

// A level's terms need no squares and no extremes.
template <bool SumAlone>
void add_batch(std::span<const double> values, Accumulator::Sums& sums) {
    std::array<Binade, 64> binades{};
    double least = sums.least;
    double most = sums.most;
    for (const double value : values) {
        const auto bits = std::bit_cast<std::uint64_t>(value);
        const std::uint64_t top = bits >> 52;
        Binade& binade = binades[binade_of[top]];
        if (binade.top != top) [[unlikely]] {
            if (SumAlone && !std::isfinite(value)) {
                sums.sum.add(value);
                continue;
            }
            binade.empty_into(sums);
            binade = {top, bits - ExactSum::Parts(value).significand};
        }
        const std::uint64_t significand = bits - binade.offset;
        binade.sum += significand;
        if constexpr (!SumAlone) {
            binade.squares += detail::Wide{significand} * significand;
            least = std::min(value, least);
            most = std::max(value, most);
        }
    }
    for (const Binade& binade : binades) binade.empty_into(sums);
    sums.least = least;
    sums.most = most;
}

// Returns the few that are left.
template <bool SumAlone>
std::span<const double> add_batches(std::span<const double> values, Accumulator::Sums& sums) {
    for (; values.size() >= shortest_batch; values = values.subspan(std::min(values.size(), longest_batch)))
        add_batch<SumAlone>(values.first(std::min(values.size(), longest_batch)), sums);
    return values;
}

}  // namespace

Accumulator::Sums& Accumulator::sums() {
    if (!sums_) sums_ = std::make_unique<Sums>();
    return *sums_;
}

const Accumulator::Sums& Accumulator::read_sums() const {
    static const Sums none;
    return sums_ ? *sums_ : none;
}

void Accumulator::add(std::span<const double> values, bool with_buckets) {
    if (values.empty()) return;
    count += values.size();
    if (with_buckets) sums().buckets.add(values);
    add_singly(add_batches<false>(values, sums()), sums());
}

// A term is a product, and so may have overflowed.
void Accumulator::add_to_sum(std::span<const double> terms) {
    for (const double term : add_batches<true>(terms, sums())) sums().sum.add(term);
}

void Accumulator::merge(const Accumulator& other) {
    count += other.count;
    if (!other.sums_) return;
    Sums& own = sums();
    own.least = std::min(own.least, other.sums_->least);
    own.most = std::max(own.most, other.sums_->most);
    for (const auto part : {&Sums::sum, &Sums::squares, &Sums::rise, &Sums::fall})
        (own.*part).add(*other.sums_.*part);
    own.buckets.merge(other.sums_->buckets);
}

// Equal values give exactly that value.
double Accumulator::mean() const {
    if (count == 0) return missing;
    const Sums& own = read_sums();
    return std::min(std::max(own.sum.over(static_cast<double>(count)), own.least), own.most);
}

// The difference is exact, so values far from zero lose nothing.
double Accumulator::variance() const {
    if (count < 2) return missing;
    const Sums& own = read_sums();
    ExactSum number;
    number.add(count, 0, false);
    ExactSum spread = own.squares.times(number);
    spread.subtract(own.sum.times(own.sum));
    return spread.over(static_cast<double>(count) * static_cast<double>(count - 1));
}

double Accumulator::quantile(double share) const {
    if (count == 0) return missing;
    const Sums& own = read_sums();
    // A share such as 0.9 is a little more than it says.
    const double rank = std::ceil(share * static_cast<double>(count) * (1 - 0x1p-51));
    if (rank <= 1) return own.least;
    if (rank >= static_cast<double>(count)) return own.most;
    std::uint64_t seen = 0;
    for (const auto& [value, in_bucket] : own.buckets.sorted()) {
        seen += in_bucket;
        if (static_cast<double>(seen) >= rank) return std::min(std::max(value, own.least), own.most);
    }
    return own.most;
}

void Accumulator::encode(Bytes& bytes) const {
    comm::put(bytes, count);
    comm::put(bytes, static_cast<std::uint8_t>(sums_ ? 1 : 0));
    if (!sums_) return;
    comm::put(bytes, std::array{sums_->least, sums_->most});
    for (const ExactSum* part : {&sums_->sum, &sums_->squares, &sums_->rise, &sums_->fall})
        part->encode(bytes);
    sums_->buckets.encode(bytes);
}

void Accumulator::merge(comm::Reader& encoded) {
    count += encoded.get<std::uint64_t>();
    if (encoded.get<std::uint8_t>() == 0) return;
    Sums& own = sums();
    own.least = std::min(own.least, encoded.get<double>());
    own.most = std::max(own.most, encoded.get<double>());
    for (ExactSum* part : {&own.sum, &own.squares, &own.rise, &own.fall})
        part->add(ExactSum::decode(encoded));
    own.buckets.merge(encoded);
}

}  // namespace weft::kernel
