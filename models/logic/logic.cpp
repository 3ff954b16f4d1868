// Event-driven gate-level logic simulation. Only changes travel, and there is no clock tree: an LP
// that has something to do at a clock edge schedules that edge for itself.
#include <string>
#include <vector>

#include <weft/weft.hpp>

#include "models/logic/circuit.hpp"

namespace logic {

namespace {

// A net has risen or fallen. Adding `step`, modulo 2^32, updates the receiver's sum (see Sink).
struct Change {
    std::uint32_t step;
};

// From an LP to itself.
struct Wake {};

// From a probe to the printer.
struct Sample {
    std::uint32_t bits;
};

constexpr weft::Histogram gate_transitions("gate_transitions");

// Lets an LP see all that arrives at an instant before it acts.
constexpr weft::Priority after_arrivals{1};

void drive(const Circuit& circuit, bool value, weft::Time delay, weft::Context& ctx) {
    for (const Sink& sink : circuit.sinks_of(ctx.self()))
        ctx.send(sink.lp, delay, Change{value ? sink.weight : -sink.weight});
}

// A gate or a flip-flop. When a change would alter its output, it wakes later and looks again. So
// its output changes at most once in an instant, however many inputs do, and glitches cannot multiply.
struct Gate {
    using Events = weft::Events<Change, Wake>;

    std::uint64_t transitions = 0;
    std::uint32_t high = 0;  // pins at 1
    Kind kind{};
    std::uint8_t delay = 0;
    bool output = false;
    bool waking = false;

    static Gate settled(const Circuit& circuit, Net net) {
        const Circuit::Gate& gate = circuit.gates[net];
        const std::uint32_t high = circuit.initial_sum[net];
        const bool output = gate.kind != Kind::flip_flop && evaluate(gate.kind, high, gate.fan_in);
        return {.high = high, .kind = gate.kind, .delay = gate.delay, .output = output};
    }

    void start(weft::Context& ctx) { react(ctx); }

    void handle(const Change& change, weft::Context& ctx) {
        high += change.step;
        if (!waking) react(ctx);
    }

    void handle(const Wake& /*wake*/, weft::Context& ctx) {
        const auto& circuit = ctx.shared<Circuit>();
        waking = false;
        if (evaluate(kind, high, circuit.gates[ctx.self()].fan_in) != output)
            toggle(circuit, circuit.wire_delay, ctx);
    }

    void finish(weft::Results& results) const {
        results.add("gates", kind != Kind::flip_flop);
        results.add("flip_flops", kind == Kind::flip_flop);
        results.add("transitions", transitions);
        results.record(gate_transitions, static_cast<double>(transitions));
    }

    void react(weft::Context& ctx) {
        const auto& circuit = ctx.shared<Circuit>();
        const std::uint32_t fan_in = circuit.gates[ctx.self()].fan_in;
        if (evaluate(kind, high, fan_in) == output) return;
        if (kind == Kind::flip_flop) {
            const std::uint64_t next = circuit.cycle_at(ctx.now()) + 1;
            waking = true;
            if (next < circuit.vectors.cycles()) ctx.send_at(ctx.self(), circuit.start_of(next), Wake{});
        } else if (fan_in == 1) {
            toggle(circuit, delay, ctx);  // there is no other input to wait for
        } else {
            waking = true;
            ctx.send(ctx.self(), delay - circuit.wire_delay, Wake{}, after_arrivals);
        }
    }

    void toggle(const Circuit& circuit, weft::Time after, weft::Context& ctx) {
        output = !output;
        ++transitions;
        drive(circuit, output, after, ctx);
    }
};

// A primary input. It sleeps until the next vector that changes it.
struct Input {
    bool value = false;

    void start(weft::Context& ctx) const { sleep(ctx.shared<Circuit>(), 0, ctx); }

    void handle(const Wake& /*wake*/, weft::Context& ctx) {
        const auto& circuit = ctx.shared<Circuit>();
        value = !value;
        drive(circuit, value, circuit.wire_delay, ctx);
        sleep(circuit, circuit.cycle_at(ctx.now()) + 1, ctx);
    }

    void sleep(const Circuit& circuit, std::uint64_t from, weft::Context& ctx) const {
        const std::uint64_t cycle = circuit.vectors.find(ctx.self() - circuit.first_input, !value, from);
        if (cycle < circuit.vectors.cycles()) ctx.send_at(ctx.self(), circuit.start_of(cycle), Wake{});
    }
};

// Absorbs the glitches of a few outputs, and tells the printer their settled values.
struct Probe {
    using Events = weft::Events<Change, Wake>;

    std::uint32_t bits = 0;
    std::uint32_t changes = 0;  // since the last sample

    void handle(const Change& change, weft::Context& ctx) {
        bits += change.step;
        if (changes++ != 0) return;
        const auto& circuit = ctx.shared<Circuit>();
        ctx.send_at(ctx.self(), circuit.sample_time(circuit.cycle_at(ctx.now())), Wake{});
    }

    void handle(const Wake& /*wake*/, weft::Context& ctx) {
        const auto& circuit = ctx.shared<Circuit>();
        changes = 0;
        ctx.send_at(circuit.printer, circuit.print_time(circuit.cycle_at(ctx.now())), Sample{bits});
    }
};

// Writes one line per cycle.
struct Printer {
    using Events = weft::Events<Sample, Wake>;

    // The checksum is the 32-bit FNV-1a hash of the output file.
    static constexpr std::uint32_t fnv_offset_basis = 2166136261;
    static constexpr std::uint32_t fnv_prime = 16777619;

    std::vector<std::uint32_t> samples;  // by probe
    std::uint64_t cycles = 0;
    std::uint32_t checksum = fnv_offset_basis;

    void serialize(auto& archive) { archive(samples, cycles, checksum); }

    void start(weft::Context& ctx) const { sleep(ctx.shared<Circuit>(), ctx); }

    void handle(const Sample& sample, weft::Context& ctx) {
        samples[ctx.sender() - ctx.shared<Circuit>().first_probe] = sample.bits;
    }

    void handle(const Wake& /*wake*/, weft::Context& ctx) {
        const auto& circuit = ctx.shared<Circuit>();
        std::string line(circuit.output_count, '0');
        for (std::uint32_t i = 0; i < circuit.output_count; ++i) {
            if ((samples[i / outputs_per_probe] >> i % outputs_per_probe & 1) != 0) line[i] = '1';
            hash(line[i]);
        }
        hash('\n');
        ctx.output(line);
        if (++cycles < circuit.vectors.cycles()) sleep(circuit, ctx);
    }

    void finish(weft::Results& results, const weft::View& view) const {
        results.add("cycles", cycles);
        results.add("clock_period", view.shared<Circuit>().period);
        results.add("output_checksum", checksum);
    }

    void hash(char byte) { checksum = (checksum ^ static_cast<unsigned char>(byte)) * fnv_prime; }

    void sleep(const Circuit& circuit, weft::Context& ctx) const {
        ctx.send_at(ctx.self(), circuit.print_time(cycles), Wake{}, after_arrivals);
    }
};

struct Logic {
    // Apart, so that the gate delay does not change the vectors.
    static constexpr std::uint32_t vector_stream = 0;
    static constexpr std::uint32_t delay_stream = 1;

    std::string netlist_path;
    std::string vectors_path;
    std::uint64_t random_vectors = 0;
    GateDelay gate_delay = GateDelay::unit;

    void declare(weft::Options& options) {
        options.add_file("netlist", netlist_path, "the circuit, in the ISCAS .bench format");
        options.add_file("vectors", vectors_path, "one line per cycle, with a 0 or 1 for each INPUT");
        options.add("random-vectors", random_vectors, "run this many random vectors instead of a file");
        options.add("gate-delay", gate_delay, {"unit", "zero", "random"}, "the delay of each gate");
    }

    Circuit load(const weft::Builder& builder) const {
        if (netlist_path.empty()) throw weft::InputError("logic needs --netlist FILE");
        if (vectors_path.empty() && random_vectors == 0)
            throw weft::InputError("logic needs --vectors FILE, or --random-vectors N with N above 0");
        if (!vectors_path.empty() && random_vectors != 0)
            throw weft::InputError("give either --vectors or --random-vectors, not both");

        const Netlist netlist = parse_netlist(builder.read(netlist_path));
        Vectors vectors = vectors_path.empty()
                              ? Vectors(builder.random(vector_stream), netlist.input_count, random_vectors)
                              : Vectors(builder.read(vectors_path), netlist.input_count);
        return {netlist, std::move(vectors), gate_delay, builder.random(delay_stream)};
    }

    void build(weft::Builder& builder) const {
        const Circuit& circuit = builder.share(load(builder));
        builder.lookahead(circuit.wire_delay);
        builder.declare(gate_transitions);
        builder.add<Gate>(circuit.gates.size(), [&circuit](Net net) { return Gate::settled(circuit, net); });
        builder.add<Input>(circuit.first_probe - circuit.first_input);
        builder.add<Probe>(circuit.probe_count(), [&circuit](weft::LpId index) {
            return Probe{.bits = circuit.initial_sum[circuit.first_probe + index]};
        });
        builder.add<Printer>(1, [&circuit](weft::LpId) {
            return Printer{
                .samples = {circuit.initial_sum.begin() + circuit.first_probe, circuit.initial_sum.end()}};
        });
    }
};

}  // namespace

}  // namespace logic

weft::Model logic_model() {
    return weft::model<logic::Logic>("logic", "gate-level logic simulation of an ISCAS .bench netlist");
}
