#include "block_parser.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace goal {

namespace {

// A longer cycle is shown by its start.
constexpr std::size_t most_cycle_labels = 8;

constexpr std::uint64_t highest_unit = std::numeric_limits<std::uint8_t>::max();

struct Extras {
    std::uint32_t tag = 0;
    std::uint8_t cpu = 0;
    std::uint8_t nic = 0;
};

[[gnu::always_inline]] inline Extras take_extras(Scanner& scanner, Kind kind) {
    Extras extras;
    bool tag_open = kind != Kind::calc;
    bool nic_open = tag_open;
    bool cpu_open = true;
    while (!scanner.at_end_of_statement()) {
        if (tag_open && scanner.take("tag")) {
            extras.tag = scanner.take("-1") ? any : static_cast<std::uint32_t>(scanner.number("a tag", any));
            tag_open = false;
        } else if (cpu_open && scanner.take("cpu")) {
            extras.cpu = static_cast<std::uint8_t>(scanner.number("a cpu", highest_unit));
            cpu_open = false;
        } else if (nic_open && scanner.take("nic")) {
            extras.nic = static_cast<std::uint8_t>(scanner.number("a nic", highest_unit));
            nic_open = false;
        } else {
            scanner.expected(kind == Kind::calc
                                 ? "the end of the line, or one 'cpu'"
                                 : "the end of the line, or one each of 'tag', 'cpu' and 'nic'");
        }
    }
    return extras;
}

[[noreturn]] void fail_too_many(Scanner scanner, const char* what) {
    scanner.fail("a rank may have at most " + std::to_string(ProgramMaker::most) + ' ' + what);
}

}  // namespace

[[gnu::always_inline]] inline std::uint32_t BlockParser::peer(Scanner& scanner, Kind kind) const {
    if (!scanner.take("b")) scanner.expected("'b' after the size");
    if (kind == Kind::send) {
        if (!scanner.take("to")) scanner.expected("'to'");
    } else {
        if (!scanner.take("from")) scanner.expected("'from'");
        if (scanner.take("-1")) return any;
    }
    return static_cast<std::uint32_t>(scanner.number("a rank", schedule_.programs.size() - 1));
}

[[gnu::always_inline]] inline void BlockParser::operation(Scanner& scanner, const Label& label) {
    Kind kind = Kind::calc;
    if (scanner.take("send"))
        kind = Kind::send;
    else if (scanner.take("recv"))
        kind = Kind::recv;
    else if (!scanner.take("calc"))
        scanner.expected("'send', 'recv' or 'calc'");
    const std::uint64_t size = scanner.number(kind == Kind::calc ? "a time" : "a size", Operation::largest);
    const std::uint32_t other = kind == Kind::calc ? 0 : peer(scanner, kind);
    const Extras extras = take_extras(scanner, kind);

    if (maker_.operations() == ProgramMaker::most) fail_too_many(scanner, "operations");
    const std::uint32_t index = maker_.add(kind, size, other, extras.tag, extras.cpu, extras.nic);
    const bool counts_on = labels_.count_on(label, index);
    maker_.note_origin(scanner.line, label.text, counts_on);
    if (counts_on || label.text.empty()) return;
    if (const std::uint32_t first = labels_.define(Label(label), index); first != index)
        fail_duplicate(scanner.line, label.text, first);
}

[[gnu::always_inline]] inline void BlockParser::dependency(Scanner& scanner, const Label& dependent,
                                                           bool needs_end) {
    const Label required = scanner.label();
    if (required.text.empty()) scanner.expected("a label");
    if (!scanner.at_end_of_statement()) scanner.expected("the end of the line");
    const auto edge = static_cast<std::uint32_t>(maker_.edges().size());
    if (edge == ProgramMaker::most) fail_too_many(scanner, "dependencies");
    const std::uint32_t later = labels_.find(dependent);
    const std::uint32_t earlier = labels_.find(required);
    maker_.depend(later, earlier, needs_end);
    if (earlier < later && later != Labels::unknown) [[likely]]
        return;
    const auto keep = [this](std::string_view text, std::uint32_t found) {
        if (found != Labels::unknown) return std::uint32_t{0};
        forward_labels_.append(text) += '\n';
        return static_cast<std::uint32_t>(text.size() + 1);
    };
    forward_.push_back({scanner.line, edge, keep(dependent.text, later), keep(required.text, earlier)});
}

// What follows the first word tells whether that is a label, so a label may be any word.
[[gnu::always_inline]] inline void BlockParser::statement(Scanner& scanner) {
    const char* const start = scanner.at;
    Label label = scanner.label();
    if (label.text.empty()) fail_statement(scanner, start);
    if (!scanner.take(":")) {
        const bool needs_end = scanner.take("requires");
        if (needs_end || scanner.take("irequires")) return dependency(scanner, label, needs_end);
        const std::string_view word = label.text.substr(0, label.text.find_first_of("0123456789"));
        if (word != "send" && word != "recv" && word != "calc") fail_statement(scanner, start);
        scanner.at = start;
        label = {};
    }
    operation(scanner, label);
}

void BlockParser::parse(const Piece& piece) {
    host_ = piece.host;
    const char* const end = piece.text.data() + piece.text.size();
    Scanner scanner(file_, end - piece.text.size(), piece.line);
    for (char next = scanner.peek(); scanner.at != end; next = scanner.peek()) {
        if (next != '\n') statement(scanner);
        if (scanner.at == end) break;
        ++scanner.at;
        ++scanner.line;
    }
    if (piece.closes) close();
}

void BlockParser::fail_statement(Scanner scanner, const char* start) const {
    scanner.at = start;
    if (scanner.take("rank") && scanner.at_digit())
        scanner.fail("the block of rank " + std::to_string(host_) + " is not closed by '}' before this one");
    scanner.at = start;
    scanner.expected("'LABEL:', 'send', 'recv', 'calc', 'LABEL requires', 'LABEL irequires' or '}'");
}

void BlockParser::fail_duplicate(std::uint64_t line, std::string_view label, std::uint32_t first) {
    // Some may name labels that are still unknown.
    for (ProgramMaker::Edge& edge : maker_.edges()) edge = {};
    file_.fail(line, "rank " + std::to_string(host_) + " already has the label " + weft::quote(label) +
                         ", on line " + std::to_string(maker_.finish().line(first)));
}

// Returns the edges of those that are left in forward_: the ones that wait for no earlier operation.
std::vector<ProgramMaker::Edge> BlockParser::resolve_forward() {
    std::vector<ProgramMaker::Edge> edges;
    forward_labels_.append(Scanner::padding, '\0');
    const char* text = forward_labels_.data();
    for (const Forward& forward : forward_) {
        const auto resolve = [&](std::uint32_t size) {
            const Label label = Scanner(file_, std::exchange(text, text + size), forward.line).label();
            const std::uint32_t found = labels_.find(label);
            if (found == Labels::unknown)
                file_.fail(forward.line,
                           "rank " + std::to_string(host_) + " has no label " + weft::quote(label.text));
            return found;
        };
        ProgramMaker::Edge& edge = maker_.edges()[forward.edge];
        if (forward.dependent_size != 0)
            edge.dependent.operation = resolve(forward.dependent_size) & ProgramMaker::most;
        if (forward.required_size != 0) edge.required = resolve(forward.required_size);
        if (edge.required < edge.dependent.operation) continue;
        forward_[edges.size()] = forward;
        edges.push_back(edge);
    }
    return edges;
}

void BlockParser::close() {
    std::vector<ProgramMaker::Edge> edges;
    if (!forward_.empty()) edges = resolve_forward();
    labels_.clear();
    forward_labels_.clear();
    schedule_.programs[host_] = maker_.finish();
    if (!edges.empty())
        if (auto cycle = find_cycle(schedule_.programs[host_]); !cycle.empty())
            fail_cycle(std::move(cycle), edges);
    forward_.clear();
}

// At the first line that is on the cycle and has an operation wait for no earlier one.
void BlockParser::fail_cycle(std::vector<std::uint32_t> cycle,
                             std::span<const ProgramMaker::Edge> edges) const {
    const Program& program = schedule_.programs[host_];
    std::vector<std::uint32_t> waits_for(program.operations.size(), Labels::unknown);
    for (std::size_t i = 0; i < cycle.size(); ++i) waits_for[cycle[i]] = cycle[(i + 1) % cycle.size()];
    std::size_t first = 0;
    while (waits_for[edges[first].dependent.operation] != edges[first].required) ++first;
    std::ranges::rotate(cycle, std::ranges::find(cycle, std::uint32_t{edges[first].dependent.operation}));

    const auto name = [&program](std::uint32_t operation) { return weft::quote(program.label(operation)); };
    std::string cause = "rank " + std::to_string(host_) +
                        " has a cycle of dependencies: " + name(cycle.front()) + " waits for ";
    for (std::size_t i = 1; i < std::min(cycle.size(), most_cycle_labels); ++i)
        cause += name(cycle[i]) + ", which waits for ";
    if (cycle.size() > most_cycle_labels)
        cause += std::to_string(cycle.size() - most_cycle_labels) + " more in turn, and the last for ";
    file_.fail(forward_[first].line, cause + name(cycle.front()));
}

}  // namespace goal
