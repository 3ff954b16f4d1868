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
    // Sets of kinds, for a jump on the kind would often be mispredicted.
    const auto set_of = [](auto... kinds) { return ((1U << static_cast<unsigned>(kinds)) | ...); };
    const unsigned all = set_of(Kind::and_gate, Kind::nand_gate);
    const unsigned odd = set_of(Kind::xor_gate, Kind::xnor_gate);
    const unsigned inverting = set_of(Kind::nand_gate, Kind::nor_gate, Kind::xnor_gate, Kind::inverter);
    const unsigned met = static_cast<unsigned>(high == fan_in) * all | high % 2 * odd |
                         static_cast<unsigned>(high != 0) * ~(all | odd);
    return ((met ^ inverting) & set_of(kind)) != 0;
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
