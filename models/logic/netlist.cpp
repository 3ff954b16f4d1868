#include "models/logic/netlist.hpp"

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>

namespace logic {

namespace {

using weft::quote;

// A pin takes two bytes of text at least, so 32 bits can count the pins, gates and lines of any file.
static_assert(weft::max_text_bytes <= std::uint64_t{1} << 31);

// The most nets of a loop that a message lists.
constexpr std::size_t max_loop_nets_shown = 8;

struct Keyword {
    std::string_view name;
    Kind kind;
};

constexpr std::array<Keyword, 10> keywords{{{"AND", Kind::and_gate},
                                            {"NAND", Kind::nand_gate},
                                            {"OR", Kind::or_gate},
                                            {"NOR", Kind::nor_gate},
                                            {"XOR", Kind::xor_gate},
                                            {"XNOR", Kind::xnor_gate},
                                            {"NOT", Kind::inverter},
                                            {"BUF", Kind::buffer},
                                            {"BUFF", Kind::buffer},
                                            {"DFF", Kind::flip_flop}}};

bool spells(std::string_view word, std::string_view capitals) {
    return std::equal(
        word.begin(), word.end(), capitals.begin(), capitals.end(),
        [](char letter, char capital) { return letter == capital || letter == capital - 'A' + 'a'; });
}

class Parser {
public:
    explicit Parser(const weft::TextFile& file) : file_(file) {}

    Netlist parse() && {
        for (const weft::Line& line : file_.lines({.comment = '#'})) read_statement(line);
        if (outputs_.empty()) file_.fail("the netlist has no OUTPUT");
        connect();
        sort_gates();
        return std::move(netlist_);
    }

private:
    struct Mention {
        std::string_view net;
        std::size_t line;
    };
    struct Driver {
        std::uint32_t index;  // among the inputs, or among the gates
        bool is_input;
        std::size_t line;
    };
    // A gate on the path of the depth-first search, and the pin to follow next.
    struct Step {
        Net gate;
        std::uint32_t pin;
    };

    // A statement is HEAD(BODY), where HEAD is INPUT, OUTPUT or NET = GATE.
    void read_statement(const weft::Line& line) {
        line_ = line.number;
        const std::size_t open = line.text.find('(');
        const std::size_t close = line.text.find(')', open);
        if (open == std::string_view::npos) fail_syntax(line.text);
        if (close == std::string_view::npos) fail("missing ')' in " + quote(line.text));
        if (close + 1 != line.text.size())
            fail("unexpected " + quote(weft::trim(line.text.substr(close + 1))) + " after ')'");
        const std::string_view head = weft::trim(line.text.substr(0, open));
        const std::string_view body = weft::trim(line.text.substr(open + 1, close - open - 1));

        if (const std::size_t equals = head.find('='); equals != std::string_view::npos)
            read_gate(net_name(head.substr(0, equals)), weft::trim(head.substr(equals + 1)), body);
        else if (spells(head, "INPUT"))
            drive(net_name(body), {netlist_.input_count++, true, line_});
        else if (spells(head, "OUTPUT"))
            outputs_.push_back({net_name(body), line_});
        else
            fail_syntax(line.text);
    }

    void read_gate(std::string_view net, std::string_view word, std::string_view body) {
        const auto* keyword = std::find_if(keywords.begin(), keywords.end(),
                                           [&](const Keyword& known) { return spells(word, known.name); });
        if (keyword == keywords.end())
            fail("unknown gate " + quote(word) +
                 "; use AND, NAND, OR, NOR, XOR, XNOR, NOT, BUF, BUFF or DFF");

        for (std::size_t start = 0; !body.empty() && start <= body.size();) {
            const std::size_t end = std::min(body.find(',', start), body.size());
            pin_names_.push_back(net_name(body.substr(start, end - start)));
            start = end + 1;
        }
        const Kind kind = keyword->kind;
        const bool unary = kind == Kind::inverter || kind == Kind::buffer || kind == Kind::flip_flop;
        const std::size_t fan_in = pin_names_.size() - netlist_.first_pin.back();
        if (fan_in == 0 || (unary && fan_in != 1))
            fail(std::string(keyword->name) + " takes " + (unary ? "one input" : "one input or more") +
                 ", not " + std::to_string(fan_in));

        drive(net, {netlist_.gate_count(), false, line_});
        gates_.push_back({net, line_});
        netlist_.kinds.push_back(kind);
        netlist_.first_pin.push_back(static_cast<std::uint32_t>(pin_names_.size()));
    }

    std::string_view net_name(std::string_view text) const {
        text = weft::trim(text);
        if (text.empty()) fail("a net's name is missing");
        if (weft::Fields(text).next() != text || text.find_first_of("()=") != std::string_view::npos)
            fail(quote(text) + " is not a net's name, which has no space, comma, parenthesis or '='");
        return text;
    }

    void drive(std::string_view net, Driver driver) {
        const auto [entry, is_new] = drivers_.try_emplace(net, driver);
        if (!is_new)
            fail("net " + quote(net) + " is driven twice, first on line " +
                 std::to_string(entry->second.line));
    }

    Net resolve(const Mention& use) const {
        const auto found = drivers_.find(use.net);
        if (found == drivers_.end())
            file_.fail(use.line, "undefined net " + quote(use.net) + ": no INPUT or gate drives it");
        return found->second.index + (found->second.is_input ? netlist_.gate_count() : 0);
    }

    void connect() {
        netlist_.pins.reserve(pin_names_.size());
        for (Net gate = 0; gate < netlist_.gate_count(); ++gate)
            for (std::uint32_t pin = netlist_.first_pin[gate]; pin < netlist_.first_pin[gate + 1]; ++pin)
                netlist_.pins.push_back(resolve({pin_names_[pin], gates_[gate].line}));
        for (const Mention& output : outputs_) netlist_.outputs.push_back(resolve(output));
    }

    // Depth first from each gate towards the inputs and flip-flops, with a stack of its own.
    void sort_gates() {
        enum class Mark : std::uint8_t { unseen, on_path, done };
        std::vector<Mark> marks(netlist_.net_count(), Mark::done);
        for (Net gate = 0; gate < netlist_.gate_count(); ++gate)
            if (netlist_.kinds[gate] != Kind::flip_flop) marks[gate] = Mark::unseen;

        std::vector<Step> path;
        const auto visit = [&](Net net) {
            if (marks[net] == Mark::on_path) fail_loop(net, path);
            if (marks[net] == Mark::done) return;
            marks[net] = Mark::on_path;
            path.push_back({net, netlist_.first_pin[net]});
        };
        for (Net root = 0; root < netlist_.gate_count(); ++root) {
            visit(root);
            while (!path.empty()) {
                Step& step = path.back();
                if (step.pin < netlist_.first_pin[step.gate + 1]) {
                    visit(netlist_.pins[step.pin++]);
                } else {
                    marks[step.gate] = Mark::done;
                    netlist_.order.push_back(step.gate);
                    path.pop_back();
                }
            }
        }
    }

    // `gate` is on `path` and feeds its last step, so signals flow along the path backwards.
    [[noreturn]] void fail_loop(Net gate, const std::vector<Step>& path) const {
        std::string loop = quote(gates_[gate].net) + " -> ";
        std::size_t shown = 1;
        for (auto step = path.rbegin(); step->gate != gate; ++step) {
            if (shown++ == max_loop_nets_shown) {
                loop += "... -> ";
                break;
            }
            loop += quote(gates_[step->gate].net) + " -> ";
        }
        file_.fail(gates_[gate].line, "loop without a flip-flop: " + loop + quote(gates_[gate].net));
    }

    [[noreturn]] void fail_syntax(std::string_view text) const {
        fail("expected INPUT(net), OUTPUT(net) or net = GATE(net, ...), not " + quote(text));
    }

    [[noreturn]] void fail(const std::string& cause) const { file_.fail(line_, cause); }

    const weft::TextFile& file_;
    std::size_t line_ = 0;
    Netlist netlist_;
    std::unordered_map<std::string_view, Driver> drivers_;
    std::vector<Mention> gates_;
    std::vector<Mention> outputs_;
    std::vector<std::string_view> pin_names_;
};

}  // namespace

Netlist parse_netlist(const weft::TextFile& file) { return Parser(file).parse(); }

}  // namespace logic
