// The value of every input in every cycle, from a file or from a seed. Any thread may read it.
#pragma once

#include <cstdint>
#include <vector>

#include <weft/random.hpp>
#include <weft/text.hpp>

namespace logic {

class Vectors {
public:
    // One line per cycle, of `width` zeros and ones. Throws an InputError with file, line and cause.
    Vectors(const weft::TextFile& file, std::uint32_t width);

    // Uniform bits that are computed when asked for, so memory does not grow with `cycles`.
    Vectors(weft::Random random, std::uint32_t width, std::uint64_t cycles);

    std::uint64_t cycles() const { return cycles_; }

    // The first cycle, `from` or later, in which `input` has `value`; cycles() if there is none.
    std::uint64_t find(std::uint32_t input, bool value, std::uint64_t from) const;

private:
    // A word holds one input's values in a block of this many cycles, the earliest in bit 0.
    static constexpr unsigned block_cycles = 64;

    std::uint64_t word(std::uint32_t input, std::uint64_t block) const;

    std::uint32_t width_;
    std::uint64_t cycles_ = 0;
    std::vector<std::uint64_t> words_;  // from a file: by block, then by input
    std::vector<std::uint64_t> seeds_;  // otherwise: by input
};

}  // namespace logic
