// Divides 32-bit numbers by a fixed one with a single multiplication (Granlund and Montgomery, 1994).
#pragma once

#include <cstdint>

#include "weft/random.hpp"

namespace weft::kernel {

class Divider {
public:
    explicit Divider(std::uint32_t divisor) : reciprocal_(~std::uint64_t{0} / divisor) {}

    std::uint32_t operator()(std::uint32_t number) const {
        return static_cast<std::uint32_t>(detail::Wide{reciprocal_} * (std::uint64_t{number} + 1) >> 64);
    }

private:
    std::uint64_t reciprocal_;
};

}  // namespace weft::kernel
