#include "models/logic/circuit.hpp"

#include <algorithm>
#include <numeric>
#include <string>
#include <utility>

namespace logic {

namespace {

// Up to here, a Time holds every whole tick exactly.
constexpr std::uint64_t max_ticks = std::uint64_t{1} << 53;

// Calls `connect(net, sink)` for each pin of a gate and each output, in order of LP.
template <class Connect>
void for_each_connection(const Netlist& netlist, Connect connect) {
    for (Net gate = 0; gate < netlist.gate_count(); ++gate)
        for (const Net net : netlist.pins_of(gate)) connect(net, Sink{gate, 1});
    for (std::uint32_t i = 0; i < netlist.outputs.size(); ++i)
        connect(netlist.outputs[i],
                Sink{netlist.net_count() + i / outputs_per_probe, 1U << i % outputs_per_probe});
}

// A counting sort by net. An LP that reads a net more than once gets one sink, and so one event.
void list_sinks(const Netlist& netlist, Circuit& circuit) {
    std::vector<weft::LpId> last_reader(netlist.net_count(), circuit.printer);
    circuit.first_sink.assign(netlist.net_count() + 1, 0);
    for_each_connection(netlist, [&](Net net, Sink sink) {
        if (std::exchange(last_reader[net], sink.lp) != sink.lp) ++circuit.first_sink[net + 1];
    });
    std::partial_sum(circuit.first_sink.begin(), circuit.first_sink.end(), circuit.first_sink.begin());

    circuit.sinks.resize(circuit.first_sink.back());
    std::vector<std::uint32_t> end = circuit.first_sink;
    for_each_connection(netlist, [&](Net net, Sink sink) {
        if (end[net] > circuit.first_sink[net] && circuit.sinks[end[net] - 1].lp == sink.lp)
            circuit.sinks[end[net] - 1].weight += sink.weight;
        else
            circuit.sinks[end[net]++] = sink;
    });
}

void settle(const Netlist& netlist, Circuit& circuit) {
    circuit.initial_sum.assign(circuit.printer, 0);
    for (const Net net : netlist.order) {
        const Circuit::Gate& gate = circuit.gates[net];
        if (evaluate(gate.kind, circuit.initial_sum[net], gate.fan_in))
            for (const Sink& sink : circuit.sinks_of(net)) circuit.initial_sum[sink.lp] += sink.weight;
    }
}

// The greatest sum of `length(gate)` along a path between inputs and flip-flops.
template <class Length>
std::uint64_t longest_path(const Netlist& netlist, Length length) {
    std::vector<std::uint64_t> arrival(netlist.net_count(), 0);
    std::uint64_t longest = 0;
    for (const Net gate : netlist.order) {
        for (const Net net : netlist.pins_of(gate)) arrival[gate] = std::max(arrival[gate], arrival[net]);
        arrival[gate] += length(gate);
        longest = std::max(longest, arrival[gate]);
    }
    return longest;
}

// With no delay, a gate adds one or two events to a chain, whose length the kernel limits.
void check_zero_delay_depth(const Netlist& netlist) {
    constexpr std::uint64_t max_depth = weft::max_zero_delay_depth / 2 - 1;
    const std::uint64_t depth = longest_path(netlist, [](Net) { return 1U; });
    if (depth > max_depth)
        throw weft::InputError("--gate-delay zero allows paths of up to " + std::to_string(max_depth) +
                               " gates, and the netlist has one of " + std::to_string(depth));
}

}  // namespace

Circuit::Circuit(const Netlist& netlist, Vectors stimulus, GateDelay gate_delay, weft::Random random)
    : vectors(std::move(stimulus)),
      first_input(netlist.gate_count()),
      first_probe(netlist.net_count()),
      printer(first_probe + (netlist.outputs.size() + outputs_per_probe - 1) / outputs_per_probe),
      output_count(netlist.outputs.size()),
      wire_delay(gate_delay == GateDelay::zero ? 0 : 1) {
    if (gate_delay == GateDelay::zero) check_zero_delay_depth(netlist);
    gates.reserve(netlist.gate_count());
    for (Net gate = 0; gate < netlist.gate_count(); ++gate) {
        const auto delay =
            wire_delay + (gate_delay == GateDelay::random ? random.below(max_random_delay) : 0);
        gates.push_back({static_cast<std::uint32_t>(netlist.pins_of(gate).size()), netlist.kinds[gate],
                         static_cast<std::uint8_t>(delay)});
    }
    list_sinks(netlist, *this);
    settle(netlist, *this);

    const std::uint64_t last_change =
        wire_delay + longest_path(netlist, [&](Net gate) { return gates[gate].delay; });
    period = last_change + 3;  // the ticks from 0 to the last change, one to sample and one to print
    if (vectors.cycles() > max_ticks / period)
        throw weft::InputError("too many vectors: with a clock period of " + std::to_string(period) +
                               " ticks, time is exact for " + std::to_string(max_ticks / period) + " cycles");
}

}  // namespace logic
