#include <string>
#include <vector>

#include "models/logic/circuit.hpp"
#include "support/catch.hpp"

namespace {

using logic::Kind;
using Numbers = std::vector<std::uint32_t>;

logic::Netlist netlist(const std::string& text) { return logic::parse_netlist({"n", text}); }

logic::Vectors vectors(const std::string& text, std::uint32_t width) { return {{"v", text}, width}; }

logic::Circuit circuit(const std::string& text, logic::GateDelay delay, std::uint64_t cycles = 1) {
    const logic::Netlist parsed = netlist(text);
    const weft::Random random(1, 0);
    return {parsed, {random, parsed.input_count, cycles}, delay, random};
}

// Inverters from net `length` down to net 0, each listed before the one that feeds it.
std::string chain(int length) {
    std::string text = "OUTPUT(0)\n";
    for (int i = 0; i < length; ++i) text += std::to_string(i) + "=NOT(" + std::to_string(i + 1) + ")\n";
    return text;
}

}  // namespace

TEST_CASE("logic: gates are numbered in file order, then inputs") {
    const auto parsed = netlist(
        "z = nand( 7 , 7,q[0] )  # one net on two pins\n"
        "output(z)\n\n"
        "Input (a)\n"
        "q[0]=DFF(z)\n"
        "7 = BUFF(INPUT)\n"
        "INPUT = Xor(a)\n"
        "OUTPUT(a)");
    CHECK(parsed.kinds == std::vector{Kind::nand_gate, Kind::flip_flop, Kind::buffer, Kind::xor_gate});
    CHECK(parsed.first_pin == Numbers{0, 3, 4, 5, 6});
    CHECK(parsed.pins == Numbers{2, 2, 1, 0, 3, 4});
    CHECK(parsed.input_count == 1);
    CHECK(parsed.outputs == Numbers{0, 4});
    CHECK(parsed.order == Numbers{3, 2, 0});
}

TEST_CASE("logic: a bad netlist is refused with its line and cause") {
    const std::vector<std::pair<std::string, std::string>> cases{
        {"z = AND(a, A)", "n:3: undefined net 'A'"},
        {"y = NOT(a)", "n:2: undefined net 'z'"},
        {"z = NOT(a)\nz = BUF(a)", "n:4: net 'z' is driven twice, first on line 3"},
        {"a = NOT(z)", "n:3: net 'a' is driven twice, first on line 1"},
        {"INPUT(a)", "n:3: net 'a' is driven twice"},
        {"z = OR(a, z)", "n:3: loop without a flip-flop: 'z' -> 'z'"},
        {"z = NOT(u)\nu = OR(a, w)\nv = NOT(u)\nw = NOT(v)",
         "n:4: loop without a flip-flop: 'u' -> 'v' -> 'w' -> 'u'"},
        {"z = MUX(a, a)", "n:3: unknown gate 'MUX'"},
        {"z = DFF(a, a)", "n:3: DFF takes one input, not 2"},
        {"z = AND()", "n:3: AND takes one input or more, not 0"},
        {"z = AND(a,)", "n:3: a net's name is missing"},
        {"= NOT(a)", "n:3: a net's name is missing"},
        {"z = AND(a a)", "n:3: 'a a' is not a net's name"},
        {"INPUT(b, c)", "n:3: 'b, c' is not a net's name"},
        {"z = NOT(a", "n:3: missing ')'"},
        {"z = NOT(a);", "n:3: unexpected ';'"},
        {"z = a", "n:3: expected INPUT(net)"},
        {"WIRE(z)", "n:3: expected INPUT(net)"},
    };
    for (const auto& [lines, message] : cases)
        CHECK_THROWS_WITH(netlist("INPUT(a)\nOUTPUT(z)\n" + lines), mentions(message));
    CHECK_THROWS_WITH(netlist("# nothing\n"), "n: the netlist has no OUTPUT");
}

TEST_CASE("logic: a path may be far deeper than the call stack") {
    const std::string text = chain(200'000);
    CHECK(circuit(text + "INPUT(200000)", logic::GateDelay::unit).period == 200'004);
    CHECK_THROWS_WITH(netlist(text + "200000=NOT(0)"), mentions("'199994' -> ... -> '0'"));
}

TEST_CASE("logic: a circuit starts settled, with one sink per reader of a net") {
    const auto built = circuit("INPUT(a)\nOUTPUT(n)\nOUTPUT(a)\nOUTPUT(n)\nn = NOT(a)\nz = AND(n, a, n)",
                               logic::GateDelay::zero);
    REQUIRE(built.sinks_of(0).size() == 2);
    CHECK(built.sinks_of(0)[0].weight == 2);
    CHECK(built.sinks_of(0)[1].lp == built.first_probe);
    CHECK(built.sinks_of(1).empty());
    CHECK(built.initial_sum == Numbers{0, 2, 0, 0b101});
}

TEST_CASE("logic: a run too long for exact time is refused") {
    CHECK_THROWS_WITH(circuit("INPUT(a)\nOUTPUT(a)", logic::GateDelay::unit, std::uint64_t{1} << 52),
                      mentions("too many vectors"));
}

TEST_CASE("logic: vectors tell when an input next has a value") {
    std::string text = "# a b\n1 0\n\n1,0\n";
    for (int cycle = 2; cycle < 130; ++cycle) text += "10\n";
    const auto read = vectors(text + "11", 2);
    CHECK(read.cycles() == 131);
    CHECK(read.find(0, true, 70) == 70);
    CHECK(read.find(1, true, 3) == 130);
    CHECK(read.find(0, false, 0) == 131);
}

TEST_CASE("logic: bad vectors are refused with their line and cause") {
    CHECK_THROWS_WITH(vectors("01\n\n011\n", 2),
                      mentions("v:3: the vector has width 3, but the netlist needs 2"));
    CHECK_THROWS_WITH(vectors("01\n0x\n", 2), "v:2: value 2 is not 0 or 1, at 'x'");
    CHECK_THROWS_WITH(vectors("\n", 2), "v: the file has no vectors");
}

TEST_CASE("logic: random vectors are balanced, independent, and take no memory per cycle") {
    const logic::Vectors drawn(weft::Random(1, 0), 2, std::uint64_t{1} << 50);
    std::vector<int> counts(4);
    for (std::uint64_t cycle = drawn.cycles() - 4000; cycle < drawn.cycles(); ++cycle)
        ++counts[(drawn.find(0, true, cycle) == cycle ? 2 : 0) +
                 (drawn.find(1, true, cycle) == cycle ? 1 : 0)];
    for (const int count : counts) CHECK(count == Approx(1000).margin(150));
}
