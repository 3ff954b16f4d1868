// Counts of values by their leading bits. A value counts as the nearest number with an 8-bit significand,
// which is within 2^-8 of it. Memory follows the buckets in use. One thread at a time may use an object.
#pragma once

#include <bit>
#include <span>
#include <vector>

#include "kernel/base/common.hpp"

namespace weft::kernel {

class Buckets {
public:
    struct Bucket {
        double value;
        std::uint64_t count;
    };

    void add(std::span<const double> values);
    void merge(const Buckets& other);

    // Those in use, least first. The values nearest to the greatest double count as infinite.
    std::vector<Bucket> sorted() const;

    void encode(Bytes& bytes) const;
    void merge(comm::Reader& encoded);

private:
    struct Slot {
        std::uint32_t key = unused;
        std::uint64_t count = 0;
    };

    static constexpr std::uint32_t unused = ~std::uint32_t{0};

    Slot& slot_for(std::uint32_t key);
    void grow();

    std::vector<Slot> slots_;  // a hash table, at most half full
    std::uint32_t used_ = 0;
    int shift_ = 0;
};

}  // namespace weft::kernel
