#include <algorithm>
#include <array>
#include <bit>
#include <deque>
#include <map>
#include <set>
#include <utility>

#include "models/goal/sources.hpp"
#include "support/catch.hpp"

namespace goal {
namespace {

struct Placeholder {
    void handle(const int& /*event*/, weft::Context& /*ctx*/) {}
};

struct Loading {
    std::size_t part_bytes = 1 << 20;
    unsigned threads = 1;
    std::function<bool(weft::LpId, weft::LpId)> holds{};
    std::uint64_t seed = 1;
};

// Host h is LP h + 1.
Schedule loaded(const Source& source, const Loading& how = {}, const std::string& text = "") {
    weft::detail::Blueprint blueprint;
    const auto open = [&](const std::string& path) {
        return weft::TextReader(weft::TextFile(path, text), how.part_bytes);
    };
    weft::Builder builder(blueprint, {{}, open, how.holds, how.threads}, how.seed);
    return source.load(builder, [&](std::uint32_t hosts) {
        builder.add<Placeholder>(hosts + 1);
        return [](std::uint32_t host) { return host + 1; };
    });
}

Schedule parsed(const std::string& text, const Loading& how = {}) { return loaded({.file = "f"}, how, text); }

// After each operation, those that require it (>) and that irequire it (~). A bar ends each host.
std::string listing_of(const Schedule& schedule) {
    std::string listing;
    for (const Program& program : schedule.programs) {
        std::vector<std::uint32_t> requirements(program.operations.size());
        for (const Dependent dependent : program.dependents) ++requirements.at(dependent.operation);
        for (std::uint32_t index = 0; index < program.operations.size(); ++index) {
            listing += program.text(index);
            for (const Dependent dependent : program.dependents_of(index))
                listing +=
                    (dependent.needs_end != 0 ? " >" : " ~") + std::to_string(dependent.operation + 0U);
            listing += program.operations[index].requirements == requirements[index] ? "; " : " miscounted; ";
        }
        listing += '|';
    }
    return listing;
}

// The listing or the error, which must not depend on the parts or the threads.
std::string outcome_of(const std::string& text) {
    std::set<std::string> outcomes;
    for (const Loading& how : {Loading{}, Loading{0}, Loading{20, 3}, Loading{1 << 20, 3}}) {
        try {
            outcomes.insert(listing_of(parsed(text, how)));
        } catch (const weft::InputError& error) {
            outcomes.insert(error.what());
        }
    }
    CHECK(outcomes.size() == 1);
    return *outcomes.begin();
}

// Its first line is line 3.
std::string as_rank_0(const std::string& body) { return "num_ranks 2\nrank 0 {\n" + body + "\n}\n"; }

using Cases = std::vector<std::pair<std::string, std::string>>;

TEST_CASE("goal: every form of statement is read") {
    const Cases cases = {
        {"l1: send 8b to 1 tag 3 cpu 4 nic 5", "l1: send 8b to 1 tag 3 cpu 4 nic 5; "},
        {"\trecv 0 b from -1 nic 255 cpu 1 tag -1 ", "recv 0b from -1 tag -1 cpu 1 nic 255; "},
        {"a:send8bto1tag-1cpu2\nb :calc5cpu1\ncalc6",
         "a: send 8b to 1 tag -1 cpu 2; b: calc 5 cpu 1; calc 6; "},
        {"\uFEFFl1:\u00A0calc\t\u3000 5\u00A0", "l1: calc 5; "},
        {"calc 281474976710655\ncalc 00000000000000000000007", "calc 281474976710655; calc 7; "},
        {"sender: calc 1\nrank_2: calc 2\ncalc: calc 3\ncalc requiressender\nrank_2 irequires sender",
         "sender: calc 1 >2 ~1; rank_2: calc 2; calc: calc 3; "},
        {"l2 requires l1\nl1: calc 1\nl2 requires l1\nl2: calc 2", "l1: calc 1 >1 >1; l2: calc 2; "},
        {"l1: calc 1\nl2: calc 2\nl1 requires l2", "l1: calc 1; l2: calc 2 >0; "},
        {"l99: calc 1\nl100: calc 2\ncalc 3\nl101: calc 4\nl0101: calc 5\nm101: calc 6\nl0101 requires l100",
         "l99: calc 1; l100: calc 2 >4; calc 3; l101: calc 4; l0101: calc 5; m101: calc 6; "},
        {"l1: calc 1\nl18446744073709551617: calc 2\nl1 requires l18446744073709551617",
         "l1: calc 1; l18446744073709551617: calc 2 >0; "},
        {"calc 1 // } /*\n/* }\n// */ a: /* b: */ calc 2 /*/ * */\n/**/", "calc 1; a: calc 2; "},
    };
    for (const auto& [body, listing] : cases) CHECK(outcome_of(as_rank_0(body)) == listing + "||");
}

TEST_CASE("goal: blocks may come in any order and layout, or not at all") {
    CHECK(outcome_of("// c\r\nnum_ranks 4 rank 2{l1: calc 1}rank0\r\n\r\n{ l1: calc 2\r\nl2: calc 3 "
                     "}\nnum_ranks 4\nrank 3 {}") == "l1: calc 2; l2: calc 3; ||l1: calc 1; ||");
    CHECK(outcome_of("num_ranks 1") == "|");
}

TEST_CASE("goal: a fault is named with its line") {
    const Cases bodies = {
        {"send 8 to 1", "f:3: expected 'b' after the size, but found 'to 1'"},
        {"send 8b from 1", "f:3: expected 'to', but found 'from 1'"},
        {"recv 8b to 1", "f:3: expected 'from', but found 'to 1'"},
        {"send 8b to -1", "f:3: expected a rank, but found '-1'"},
        {"\nrecv 8b from 2", "f:4: a rank must be at most 1, not '2'"},
        {"calc", "f:3: expected a time, but the line ends"},
        {"calc 1.5", "f:3: expected the end of the line, or one 'cpu', but found '.5'"},
        {"calc 1 / 2", "f:3: expected the end of the line, or one 'cpu', but found '/ 2'"},
        {"send 1b to 1 tag 1 tag 2", "f:3: expected the end of the line, or one each of"},
        {"calc 281474976710656", "f:3: a time must be at most 281474976710655, not '281474976710656'"},
        {"send 18446744073709551617b to 1", "f:3: a size must be at most"},
        {"send 1b to 1 tag 4294967296", "f:3: a tag must be at most 4294967295"},
        {"send 1b to 1 nic 256", "f:3: a nic must be at most 255"},
        {"l1: wait 5", "f:3: expected 'send', 'recv' or 'calc', but found 'wait 5'"},
        {"l1 needs l2", "f:3: expected 'LABEL:', "},
        {"l1 requires", "f:3: expected a label, but the line ends"},
        {"l1 requires l2, l3", "f:3: expected the end of the line, but found ', l3'"},
        {"l1: calc 1\nl1 requires l2\nl0 requires l1", "f:4: rank 0 has no label 'l2'"},
        {"x requires y\nl1: calc 1\nl2: calc 1\nl1: calc 1",
         "f:6: rank 0 already has the label 'l1', on line 4"},
        {"a: calc 1\na irequires a", "f:4: rank 0 has a cycle of dependencies: 'a' waits for 'a'"},
        {"a: calc 1\nb: calc 1\nc: calc 1\nd: calc 1\na requires b\nc requires b\nd requires c\nb irequires "
         "d",
         "f:10: rank 0 has a cycle of dependencies: 'b' waits for 'd', which waits for 'c', which waits for "
         "'b'"},
        {"calc 1\nrank 1 {", "f:4: the block of rank 0 is not closed by '}' before this one"},
        {"/* a\n*/ calc 1 /*", "f:4: this comment is never closed by '*/'"},
        {"}", "f:4: expected 'rank N {', but found '}'"},
        {"} rank 0 {", "f:3: rank 0 already has a block, on line 2"},
        {"} rank 2 {", "f:3: a rank must be at most 1, not '2'"},
        {"} rank 1\ncalc 1", "f:4: expected '{', but found 'calc 1'"},
        {"} num_ranks 3", "f:3: num_ranks was 2 and cannot become 3"},
        {"l1: calc 1 } rank 1 { l2: calc 1\nl2 requires l1", "f:4: rank 1 has no label 'l1'"},
    };
    for (const auto& [body, error] : bodies)
        CHECK_THAT(outcome_of(as_rank_0(body)), Catch::StartsWith(error));
    const Cases files = {
        {"", "f:1: the schedule is empty"},
        {"\nrank 0 {}", "f:2: expected 'num_ranks N' first, but found 'rank 0 {}'"},
        {"num_ranks 0", "f:1: the number of ranks must be at least 1"},
        {"num_ranks 4000000000", "f:1: the number of ranks must be at most 16777216"},
        {"num_ranks 1\nrank 0 {\ncalc 1", "f:2: the block of rank 0 is never closed by '}'"},
        {"num_ranks 1\nrank 0", "f:2: the block of rank 0 is never opened by '{'"},
    };
    for (const auto& [text, error] : files) CHECK_THAT(outcome_of(text), Catch::StartsWith(error));
}

TEST_CASE("goal: a file that is not text gets a word about txt2bin") {
    weft::detail::Blueprint blueprint;
    const weft::TextReader binary("f", [](weft::TextPart&) -> bool { throw weft::NotText("f:1: NUL"); });
    CHECK_THROWS_WITH(read_schedule(binary, weft::Builder(blueprint, 1, {}), {}),
                      Catch::StartsWith("f:1: NUL") && Catch::Contains("txt2bin"));
}

// Each host has a chain of calcs, with two lines for each.
std::string chains(int hosts, int length, const std::string& suffix) {
    std::string text = "num_ranks " + std::to_string(hosts);
    const auto label = [&suffix](int index) { return 'l' + std::to_string(index) + suffix; };
    for (int host = 0; host < hosts; ++host) {
        text += " rank " + std::to_string(host) + " {";
        for (int i = 0; i < length; ++i)
            text += '\n' + label(i) + ": calc " + std::to_string(host) + '\n' +
                    (i == 0 ? "" : label(i) + " requires " + label(i - 1));
        text += '}';
    }
    return text;
}

TEST_CASE("goal: blocks that span parts and threads are whole, and the first error wins") {
    const std::string suffix = GENERATE("", "_x");
    std::string text = chains(9, 3000, suffix);
    const Loading how{300'000, 3};
    const Schedule schedule = parsed(text, how);
    for (std::uint32_t host = 0; host < 9; ++host) {
        const Program& program = schedule.programs[host];
        CHECK(program.operations.capacity() == 3000);
        CHECK(program.dependents.capacity() == 2999);
        CHECK(program.text(2999) == "l2999" + suffix + ": calc " + std::to_string(host));
        CHECK(program.line(2999) == 6000 * (host + 1));
        CHECK(program.dependents_of(1234).front().operation + 0U == 1235);
    }
    text.insert(text.find("} rank 8"), "\nl0" + suffix + " requires l2999" + suffix);
    CHECK_THROWS_WITH(parsed(text, how),
                      Catch::StartsWith("f:48002: rank 7 has a cycle") &&
                          Catch::EndsWith("2992 more in turn, and the last for 'l0" + suffix + "'"));
    text.insert(text.find("rank 5"), "?");
    text.insert(text.find(": calc 4"), "?");
    text.insert(text.find("} rank 4"), "?");
    CHECK_THROWS_WITH(parsed(text, how), Catch::StartsWith("f:24001: "));
}

TEST_CASE("goal: a rank parses only the hosts that it holds") {
    const Loading odd_hosts{.holds = [](weft::LpId lp, weft::LpId) { return lp % 2 == 0; }};
    const Schedule schedule = parsed(
        "num_ranks 3 rank 0 { send 9b to 1 cpu 7 } rank 1 { send 5b to 0 cpu 2\nrecv 8b from 0 } rank 2 { ? "
        "}",
        odd_hosts);
    CHECK(listing_of(schedule) == "|send 5b to 0 tag 0 cpu 2; recv 8b from 0 tag 0; ||");
    CHECK(schedule.largest_send == 5);
    CHECK(schedule.highest_cpu == 2);
    CHECK(schedule.name == "f");
}

// Runs the operations in an order that their dependencies allow, and returns whose data has reached each
// host. A send passes on only what the operations that it waits for had brought.
class DataFlow {
public:
    using Hosts = std::set<std::uint32_t>;

    explicit DataFlow(const Schedule& schedule) : known(schedule.programs.size()) {
        for (const Program& program : schedule.programs) {
            states_.emplace_back(program.operations.size());
            left += program.operations.size();
        }
        for (std::size_t before = 0; std::exchange(before, left) != left;)
            for (std::uint32_t host = 0; host < known.size(); ++host)
                for (std::uint32_t index = 0; index < states_[host].size(); ++index)
                    advance(schedule.programs[host], host, index);
        for (const auto& [way, messages] : wire_) left += messages.size();
    }

    std::vector<Hosts> known;
    std::size_t left = 0;  // operations and messages
    std::size_t sends = 0;

private:
    struct State {
        std::uint32_t met = 0;
        bool done = false;
        Hosts data;
    };

    void advance(const Program& program, std::uint32_t host, std::uint32_t index) {
        const Operation& operation = program.operations[index];
        State& state = states_[host][index];
        if (state.done || state.met != operation.requirements) return;
        state.data.insert(host);
        if (operation.kind() == Kind::send) {
            wire_[{host, operation.peer, operation.tag, operation.size}].push_back(state.data);
            ++sends;
        } else if (operation.kind() == Kind::recv) {
            auto& messages = wire_[{operation.peer, host, operation.tag, operation.size}];
            if (messages.empty()) return;
            state.data.merge(messages.front());
            messages.pop_front();
        }
        state.done = true;
        --left;
        known[host].insert(state.data.begin(), state.data.end());
        for (const Dependent dependent : program.dependents_of(index)) {
            State& next = states_[host][dependent.operation];
            ++next.met;
            next.data.insert(state.data.begin(), state.data.end());
        }
    }

    std::vector<std::vector<State>> states_;
    std::map<std::array<std::uint64_t, 4>, std::deque<Hosts>> wire_;
};

TEST_CASE("goal: each pattern ends, and brings the data where it should, for any number of hosts") {
    using enum Source::Pattern;
    for (std::uint32_t hosts = 1; hosts <= 18; ++hosts) {
        const std::uint32_t power = std::bit_floor(hosts);
        const std::map<Source::Pattern, std::size_t> sends = {
            {ring_allreduce, 2 * hosts * (hosts - 1)},
            {doubling_allreduce, power * std::countr_zero(power) + 2 * (hosts - power)},
            {all_to_all, hosts * (hosts - 1)},
            {broadcast, hosts - 1}};
        for (const auto pattern : {halo, ring_allreduce, doubling_allreduce, all_to_all, broadcast}) {
            CAPTURE(hosts, pattern);
            CHECK(DataFlow(loaded({.file = "", .pattern = pattern, .hosts = hosts, .steps = 3})).left == 0);
            const DataFlow flow(loaded({.file = "", .pattern = pattern, .hosts = hosts}));
            if (pattern == halo) continue;
            CHECK(flow.sends == sends.at(pattern));
            CHECK(std::ranges::all_of(flow.known, [&](const DataFlow::Hosts& known) {
                return pattern == broadcast ? known.contains(0) : known.size() == hosts;
            }));
        }
    }
    const DataFlow grid(loaded({.file = "", .pattern = halo, .hosts = 8}));
    CHECK(grid.known[4] == DataFlow::Hosts{1, 3, 4, 5, 7});
    CHECK(grid.known[5] == DataFlow::Hosts{2, 4, 5});
}

TEST_CASE("goal: a pattern's operations are in order, and its steps follow each other") {
    const auto host_1 = [](Source::Pattern pattern, std::uint32_t hosts, std::uint32_t steps) {
        return listing_of(loaded({"", pattern, hosts, steps, 5, 7},
                                 {.holds = [](weft::LpId lp, weft::LpId) { return lp == 2; }}));
    };
    CHECK(host_1(Source::Pattern::ring_allreduce, 2, 1) ==
          "|calc 7 >1 >2; send 3b to 0 tag 0 >3 >4; recv 3b from 0 tag 0 >3 >4; send 3b to 0 tag 0; recv 3b "
          "from 0 tag 0; |");
    CHECK(host_1(Source::Pattern::all_to_all, 3, 1) ==
          "|calc 7 >1 >2; send 5b to 2 tag 0 ~3; recv 5b from 0 tag 0 ~4; send 5b to 0 tag 0; recv 5b from 2 "
          "tag 0; ||");
    CHECK(host_1(Source::Pattern::broadcast, 6, 2) ==
          "|calc 7 >1; recv 5b from 0 tag 0 >2; send 5b to 3 tag 0 ~3 >4; send 5b to 5 tag 0 >4; "
          "calc 7 >5; recv 5b from 0 tag 1 >6; send 5b to 3 tag 1 ~7; send 5b to 5 tag 1; |||||");
}

TEST_CASE("goal: jitter follows the seed and the host alone") {
    const Source source{.file = "", .hosts = 400, .steps = 10, .compute = 1000, .jitter = 0.25};
    const auto times = [&source](const Loading& how, std::uint32_t first_host) {
        std::vector<std::uint64_t> found;
        const Schedule schedule = loaded(source, how);
        for (const Program& program : std::span(schedule.programs).subspan(first_host))
            for (const Operation& operation : program.operations)
                if (operation.kind() == Kind::calc) found.push_back(operation.size);
        return found;
    };
    const auto upper = times({}, 100);
    CHECK(upper == times({.threads = 3, .holds = [](weft::LpId lp, weft::LpId) { return lp > 100; }}, 0));
    CHECK(upper != times({.seed = 2}, 100));
    CHECK(std::ranges::min(upper) == Approx(755).margin(5));
    CHECK(std::ranges::max(upper) == Approx(1245).margin(5));
}

TEST_CASE("goal: a pattern that cannot fit is refused") {
    CHECK_THROWS_WITH(loaded({.file = "", .steps = 4'000'000'000}), Catch::Contains("gives a host over"));
    CHECK_THROWS_WITH(loaded({.file = "", .pattern = Source::Pattern::all_to_all, .hosts = 2'000'000}),
                      Catch::StartsWith("all-to-all with --hosts 2000000 and --steps 1 needs "));
}

}  // namespace
}  // namespace goal
