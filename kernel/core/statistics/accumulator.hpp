// What some observations of one statistic come to. Nothing in it is rounded, so no order of adding or merging
// can change a bit. One thread at a time may use an object.
#pragma once

#include <memory>

#include "kernel/api/exact_sum.hpp"
#include "kernel/core/statistics/buckets.hpp"

namespace weft::kernel {

class Accumulator {
public:
    struct Sums {
        double least = never;
        double most = -never;
        ExactSum sum;      // of the values; or of a level, each value times how long it was held
        ExactSum squares;  // of the values
        // Of a level's values that were held across the end of this part of a series for the first time, and
        // across its start for the last.
        ExactSum rise;
        ExactSum fall;
        Buckets buckets;

        void include(double value) {
            least = std::min(least, value);
            most = std::max(most, value);
        }
    };

    // A counter's count, the number of values, or how many LPs have a level. It wraps.
    std::uint64_t count = 0;

    // A counter has none, and so takes little room.
    Sums& sums();
    const Sums& read_sums() const;
    bool empty() const { return count == 0 && !sums_; }

    void add(std::span<const double> values, bool with_buckets);
    void add_to_sum(std::span<const double> terms);
    void merge(const Accumulator& other);

    // Each is NaN without enough values.
    double mean() const;
    double variance() const;
    double quantile(double share) const;

    // Merging throws std::out_of_range for what no accumulator encodes to.
    void encode(Bytes& bytes) const;
    void merge(comm::Reader& encoded);

private:
    std::unique_ptr<Sums> sums_;
};

}  // namespace weft::kernel
