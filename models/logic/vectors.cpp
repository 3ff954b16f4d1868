#include "models/logic/vectors.hpp"

#include <algorithm>
#include <bit>
#include <string>

namespace logic {

Vectors::Vectors(const weft::TextFile& file, std::uint32_t width) : width_(width) {
    std::string bits;
    for (const auto [number, text] : file.lines({.comment = '#'})) {
        bits.clear();
        for (weft::Fields fields(text); !fields.done();) {
            const std::string_view field = fields.next();
            if (const std::size_t bad = field.find_first_not_of("01"); bad != std::string_view::npos)
                file.fail(number, "value " + std::to_string(bits.size() + bad + 1) + " is not 0 or 1, at " +
                                      weft::quote(field.substr(bad)));
            bits += field;
        }
        if (bits.size() != width)
            file.fail(number, "the vector has width " + std::to_string(bits.size()) +
                                  ", but the netlist needs " + std::to_string(width) + ", one per INPUT");

        if (cycles_ % block_cycles == 0) words_.resize(words_.size() + width);
        std::uint64_t* word = words_.data() + (words_.size() - width);
        for (const char bit : bits) *word++ |= std::uint64_t{bit == '1'} << cycles_ % block_cycles;
        ++cycles_;
    }
    if (cycles_ == 0) file.fail("the file has no vectors");
}

Vectors::Vectors(weft::Random random, std::uint32_t width, std::uint64_t cycles)
    : width_(width), cycles_(cycles), seeds_(width) {
    for (std::uint64_t& seed : seeds_) seed = random.bits();
}

std::uint64_t Vectors::word(std::uint32_t input, std::uint64_t block) const {
    return seeds_.empty() ? words_[block * width_ + input] : weft::Random(seeds_[input], block).bits();
}

std::uint64_t Vectors::find(std::uint32_t input, bool value, std::uint64_t from) const {
    for (; from < cycles_; from += block_cycles - from % block_cycles) {
        const std::uint64_t bits = word(input, from / block_cycles);
        const std::uint64_t matches = (value ? bits : ~bits) >> from % block_cycles;
        if (matches != 0) return std::min(from + std::countr_zero(matches), cycles_);
    }
    return cycles_;
}

}  // namespace logic
