// A netlist laid out for simulation: the flat tables that all LPs of a rank share. Nothing changes
// them during a run, so any thread may read them.
//
// LP n drives net n. After the nets' LPs come the probes, then the printer.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include <weft/random.hpp>
#include <weft/types.hpp>

#include "models/logic/netlist.hpp"
#include "models/logic/vectors.hpp"

namespace logic {

enum class GateDelay { unit, zero, random };

// Random delays are whole ticks from 1 to this: enough to unbalance paths and swallow short pulses,
// and few enough that many events still tie.
inline constexpr std::uint32_t max_random_delay = 4;

// A probe watches this many outputs, one for each bit of a weight.
inline constexpr std::uint32_t outputs_per_probe = 32;

// An LP that reads a net. It keeps the sum of the weights of its nets that are 1. At a gate the
// weight is the number of pins on the net; at a probe it has a bit for each output on the net.
struct Sink {
    weft::LpId lp;
    std::uint32_t weight;
};

struct Circuit {
    struct Gate {
        std::uint32_t fan_in;
        Kind kind;
        std::uint8_t delay;  // in ticks, the wire's included
    };

    // `random` draws the gate delays.
    Circuit(const Netlist& netlist, Vectors stimulus, GateDelay gate_delay, weft::Random random);

    std::span<const Sink> sinks_of(Net net) const {
        return {sinks.data() + first_sink[net], sinks.data() + first_sink[net + 1]};
    }

    std::uint32_t probe_count() const { return printer - first_probe; }

    // A cycle starts when inputs and flip-flops change. The logic settles before its last two ticks:
    // probes sample in the first of them, and the printer writes in the second.
    std::uint64_t cycle_at(weft::Time time) const { return static_cast<std::uint64_t>(time) / period; }
    weft::Time start_of(std::uint64_t cycle) const { return static_cast<weft::Time>(cycle * period); }
    weft::Time sample_time(std::uint64_t cycle) const { return start_of(cycle + 1) - 2; }
    weft::Time print_time(std::uint64_t cycle) const { return start_of(cycle + 1) - 1; }

    Vectors vectors;
    weft::LpId first_input;
    weft::LpId first_probe;
    weft::LpId printer;
    std::uint32_t output_count;
    std::uint32_t wire_delay;  // the last tick of every delay, which a change spends between two LPs
    std::uint64_t period = 0;
    std::vector<Gate> gates;
    std::vector<std::uint32_t> first_sink;  // of each net in `sinks`, then the end
    std::vector<Sink> sinks;
    std::vector<std::uint32_t> initial_sum;  // by LP, once settled with inputs and flip-flops at 0
};

}  // namespace logic
