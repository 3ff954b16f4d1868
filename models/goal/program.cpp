// Makes a Program, and reads back where its operations came from.
//
// An origin is a number, in groups of seven bits, that holds the lines since the last origin and the form of
// the label. A label that is spelt out follows, after its length. So most origins take one byte.
#include <algorithm>

#include "program_maker.hpp"
#include "schedule.hpp"

namespace goal {

namespace {

enum class LabelForm : std::uint8_t { none, spelt, counts_on };
constexpr unsigned label_form_bits = 2;

// Scratch space beyond this goes back at once, for one huge host must not cost twice for long.
constexpr std::size_t most_scratch_bytes = std::size_t{4} << 20;

void put_packed(std::string& bytes, std::uint64_t number) {
    for (; number >= 0x80; number >>= 7) bytes += static_cast<char>(number | 0x80);
    bytes += static_cast<char>(number);
}

std::uint64_t take_packed(std::string_view& bytes) {
    std::uint64_t number = 0;
    for (unsigned shift = 0;; shift += 7) {
        const auto byte = static_cast<unsigned char>(bytes.front());
        bytes.remove_prefix(1);
        number |= std::uint64_t{byte & 0x7FU} << shift;
        if (byte < 0x80) return number;
    }
}

void count_on(std::string& label) {
    std::size_t at = label.size() - 1;
    for (; label[at] == '9'; --at) label[at] = '0';
    if (label[at] >= '0' && label[at] < '9')
        ++label[at];
    else
        label.insert(at + 1, 1, '1');
}

struct Origin {
    std::string label;
    std::uint64_t line = 0;
};

Origin origin_in(std::string_view bytes, std::uint32_t operation) {
    Origin origin;
    LabelForm form = LabelForm::none;
    for (std::uint32_t index = 0; index <= operation && !bytes.empty(); ++index) {
        const std::uint64_t head = take_packed(bytes);
        origin.line += head >> label_form_bits;
        form = static_cast<LabelForm>(head % (1U << label_form_bits));
        if (form == LabelForm::counts_on) count_on(origin.label);
        if (form != LabelForm::spelt) continue;
        const std::size_t size = take_packed(bytes);
        origin.label = bytes.substr(0, size);
        bytes.remove_prefix(size);
    }
    if (form == LabelForm::none) origin.label.clear();
    return origin;
}

template <class Scratch>
void empty_scratch(Scratch& scratch) {
    scratch.clear();
    if (scratch.capacity() * sizeof scratch[0] > most_scratch_bytes) scratch.shrink_to_fit();
}

std::string number_or_any(std::uint32_t number) { return number == any ? "-1" : std::to_string(number); }

}  // namespace

std::string Program::label(std::uint32_t operation) const { return origin_in(origins, operation).label; }

std::uint64_t Program::line(std::uint32_t operation) const { return origin_in(origins, operation).line; }

std::string Program::text(std::uint32_t operation) const {
    const Operation& it = operations[operation];
    std::string text = label(operation);
    if (!text.empty()) text += ": ";
    const std::string size = std::to_string(std::uint64_t{it.size});
    if (it.kind() == Kind::calc)
        text += "calc " + size;
    else
        text += (it.kind() == Kind::send ? "send " + size + "b to " : "recv " + size + "b from ") +
                number_or_any(it.peer) + " tag " + number_or_any(it.tag);
    if (it.cpu != 0) text += " cpu " + std::to_string(static_cast<unsigned>(it.cpu));
    if (it.nic != 0) text += " nic " + std::to_string(static_cast<unsigned>(it.nic));
    return text;
}

void ProgramMaker::note_origin(std::uint64_t line, std::string_view label, bool counts_on) {
    const LabelForm form = label.empty() ? LabelForm::none
                           : counts_on   ? LabelForm::counts_on
                                         : LabelForm::spelt;
    put_packed(origins_, (line - last_line_) << label_form_bits | static_cast<unsigned>(form));
    last_line_ = line;
    if (form != LabelForm::spelt) return;
    put_packed(origins_, label.size());
    origins_ += label;
}

// A counting sort, from the back so that it keeps the order and leaves each count at its start.
Program ProgramMaker::finish() {
    Program program{{}, std::vector<Dependent>(edges_.size()), origins_};
    for (const Edge& edge : edges_) {
        ++operations_[edge.required].first_dependent;
        ++operations_[edge.dependent.operation].requirements;
    }
    std::uint32_t end = 0;
    for (Operation& operation : operations_) {
        operation.first_dependent = end += operation.first_dependent;
        if (operation.kind() == Kind::send)
            largest_send_ = std::max(largest_send_, std::uint64_t{operation.size});
        highest_cpu_ = std::max(highest_cpu_, static_cast<unsigned>(operation.cpu));
    }
    for (std::size_t i = edges_.size(); i-- > 0;)
        program.dependents[--operations_[edges_[i].required].first_dependent] = edges_[i].dependent;
    empty_scratch(edges_);
    empty_scratch(origins_);
    program.operations = operations_;
    empty_scratch(operations_);
    last_line_ = 0;
    return program;
}

void ProgramMaker::note_extremes(Schedule& schedule) const {
    schedule.largest_send = std::max(schedule.largest_send, largest_send_);
    schedule.highest_cpu = std::max(schedule.highest_cpu, highest_cpu_);
}

// Depth first, with a stack of its own, since a chain may be millions long.
std::vector<std::uint32_t> find_cycle(const Program& program) {
    enum class Mark : std::uint8_t { unseen, on_path, cleared };
    struct Step {
        std::uint32_t operation;
        std::uint32_t followed;  // of its dependents
    };
    std::vector<Mark> marks(program.operations.size());
    std::vector<Step> path;
    for (std::uint32_t start = 0; start < marks.size(); ++start) {
        if (marks[start] == Mark::unseen) path.push_back({start, 0});
        while (!path.empty()) {
            Step& step = path.back();
            const std::span<const Dependent> dependents = program.dependents_of(step.operation);
            marks[step.operation] = Mark::on_path;
            if (step.followed == dependents.size()) {
                marks[step.operation] = Mark::cleared;
                path.pop_back();
                continue;
            }
            const std::uint32_t next = dependents[step.followed++].operation;
            if (marks[next] == Mark::unseen) path.push_back({next, 0});
            if (marks[next] != Mark::on_path) continue;
            std::vector<std::uint32_t> cycle{next};
            for (; path.back().operation != next; path.pop_back()) cycle.push_back(path.back().operation);
            return cycle;
        }
    }
    return {};
}

}  // namespace goal
