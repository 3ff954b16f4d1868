// A netlist in the ISCAS .bench format, checked and numbered. Every net has one driver, and every
// loop passes through a flip-flop. Any thread may read it.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include <weft/text.hpp>

namespace logic {

// A net has the number of its driver: gates and flip-flops in file order, then inputs in file order.
using Net = std::uint32_t;

enum class Kind : std::uint8_t {
    and_gate,
    nand_gate,
    or_gate,
    nor_gate,
    xor_gate,
    xnor_gate,
    inverter,
    buffer,
    flip_flop,
};

// What a gate puts out when `high` of its `fan_in` pins are 1. For a flip-flop, its next value.
constexpr bool evaluate(Kind kind, std::uint32_t high, std::uint32_t fan_in) {
    switch (kind) {
        case Kind::and_gate:
            return high == fan_in;
        case Kind::nand_gate:
            return high != fan_in;
        case Kind::xor_gate:
            return high % 2 != 0;
        case Kind::xnor_gate:
            return high % 2 == 0;
        case Kind::nor_gate:
        case Kind::inverter:
            return high == 0;
        default:
            return high != 0;
    }
}

struct Netlist {
    std::vector<Kind> kinds;                  // of each gate, flip-flops included
    std::vector<std::uint32_t> first_pin{0};  // of each gate in `pins`, then the end
    std::vector<Net> pins;
    std::uint32_t input_count = 0;
    std::vector<Net> outputs;
    std::vector<Net> order;  // all gates but flip-flops, each after those that feed it

    std::uint32_t gate_count() const { return static_cast<std::uint32_t>(kinds.size()); }
    std::uint32_t net_count() const { return gate_count() + input_count; }
    std::span<const Net> pins_of(Net gate) const {
        return {pins.data() + first_pin[gate], pins.data() + first_pin[gate + 1]};
    }
};

// Takes linear time. Throws an InputError that names the file, line and cause.
Netlist parse_netlist(const weft::TextFile& file);

}  // namespace logic
