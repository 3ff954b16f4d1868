// The small vocabulary that every other header shares.
#pragma once

#include <cstdint>
#include <limits>
#include <stdexcept>
#include <string>
#include <variant>

namespace weft {

// Virtual time. It starts at zero.
using Time = double;
inline constexpr Time never = std::numeric_limits<Time>::infinity();

// LPs are numbered from zero, in the order in which the model adds them.
using LpId = std::uint32_t;

// A run of consecutive LPs, as one call of Builder::add made them.
struct LpRange {
    LpId first = 0;
    LpId count = 0;

    LpId operator[](std::uint64_t index) const { return static_cast<LpId>(first + index); }
    bool contains(LpId lp) const { return lp - first < count; }
};

// Among events of one time and one zero-delay depth, the lower priority runs first.
struct Priority {
    static constexpr int first = -2048;
    static constexpr int last = 2047;
    int value = 0;
};

// The longest chain of zero-delay events. A longer one is taken for an endless loop.
inline constexpr std::uint32_t max_zero_delay_depth = 1'000'000;

// The value of an option or of a result.
using Value = std::variant<bool, std::int64_t, std::uint64_t, double, std::string>;

// Bad usage or a bad input file: the program prints the message and exits with code 2.
class InputError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

// The shortest text that reads back as `value`.
std::string to_text(const Value& value);

// NaN for a text.
double to_number(const Value& value);

}  // namespace weft
