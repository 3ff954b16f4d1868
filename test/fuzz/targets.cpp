#include "fuzz/targets.hpp"

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>

#include "kernel/cli/config.hpp"
#include "kernel/core/placement/partition.hpp"
#include "kernel/core/placement/profile.hpp"
#include "kernel/daemon/control/protocol.hpp"
#include "kernel/daemon/inputs/inputs.hpp"
#include "kernel/daemon/run/setup.hpp"
#include "kernel/tools/report.hpp"
#include "kernel/tools/trace_analysis.hpp"
#include "models/combat/scenario.hpp"
#include "models/epidemic/scenario.hpp"
#include "models/logic/netlist.hpp"
#include "models/logic/vectors.hpp"

namespace weft::fuzz {

namespace {

using kernel::read_file;

// Separates the files that one input stands for.
constexpr char separator = '\f';

// The inputs of configs/circuits/multiplier.bench.
constexpr std::uint32_t vector_width = 24;

void expect(bool condition, const char* promise) {
    if (!condition) throw std::logic_error(promise);
}

std::vector<std::string> split(const std::string& bytes) {
    std::vector<std::string> parts(1);
    for (const char byte : bytes) {
        if (byte == separator)
            parts.emplace_back();
        else
            parts.back() += byte;
    }
    return parts;
}

std::string sample(const std::string& name) { return read_file("test/fuzz/samples/" + name); }

// A folder for the readers that take a path.
class Scratch {
public:
    Scratch() : folder_(std::filesystem::temp_directory_path() / "weft-fuzz-XXXXXX") {
        if (::mkdtemp(folder_.data()) == nullptr) throw std::runtime_error("cannot make " + folder_);
    }
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch() {
        std::error_code ignored;
        std::filesystem::remove_all(folder_, ignored);
    }

    const std::string& folder() const { return folder_; }

    std::string write(const std::string& name, const std::string& bytes) const {
        std::string path = folder_ + '/' + name;
        // Truncating a file instead would make ext4 write it to the disk.
        std::filesystem::remove(path);
        if (!(std::ofstream(path, std::ios::binary) << bytes << std::flush))
            throw std::runtime_error("cannot write " + path);
        return path;
    }

private:
    std::string folder_;
};

void text(const std::string& bytes) {
    const std::string shown = printable(bytes);
    expect(valid_utf8(shown) == shown && shown.find('\n') == std::string::npos, "printable text is one line");
    const TextFile file("f", bytes);
    expect(valid_utf8(file.text()) == file.text(), "decoded text is UTF-8");
    expect(file.text().find_first_of(std::string_view("\r\0", 2)) == std::string::npos,
           "decoded text has no CR or NUL");
    for (const auto [number, line] : file.lines({.comment = '#'})) {
        expect(!line.empty() && trim(line) == line, "a line is trimmed and not blank");
        for (Fields fields(line); !fields.done();) {
            const std::string_view field = fields.next();
            if (field.starts_with('1')) file.whole_number(number, field, "a count");
            if (field.starts_with('0')) file.real_number(number, field, "a rate");
        }
    }
}

std::string utf16(const std::string& ascii) {
    std::string bytes = "\xFF\xFE";
    for (const char letter : ascii) bytes += {letter, '\0'};
    return bytes;
}

void netlist(const std::string& bytes) {
    const logic::Netlist list = logic::parse_netlist({"f", bytes});
    for (std::uint32_t gate = 0; gate < list.gate_count(); ++gate)
        for (const auto net : list.pins_of(gate)) expect(net < list.net_count(), "a pin is on a net");
}

void vectors(const std::string& bytes) { logic::Vectors({"f", bytes}, vector_width); }

void partition(const std::string& bytes) {
    const TextFile file("f", bytes);
    expect(kernel::read_partition(file, 4, 0, 2).size() + kernel::read_partition(file, 4, 1, 2).size() == 4,
           "each LP is on one rank");
}

void profile(const std::string& bytes) {
    const TextFile file("f", bytes);
    const kernel::Graph graph = kernel::read_profile(file);
    for (const auto& edge : graph.edges) expect(edge.to < graph.size(), "an edge ends at a vertex");
    kernel::read_profile(file, graph.size());
}

void epidemic_scenario(const std::string& bytes) { epidemic::parse_scenario({"f", bytes}); }

void combat_scenario(const std::string& bytes) { combat::parse_scenario({"f", bytes}); }

// The keys of configs/phold-small.toml, with a signed type and each kind of bound among them.
struct ModelOptions {
    std::uint32_t lps = 1;
    std::int8_t start_events = 0;
    double remote = 0;
    double lookahead = 0;
    double mean = 1;

    void declare(Options& options) {
        options.add("lps", lps, "").at_least(1);
        options.add("start-events", start_events, "");
        options.add("remote", remote, "").between(0, 1);
        options.add("lookahead", lookahead, "");
        options.add("mean", mean, "").above(0);
    }
};

void config(const std::string& bytes) {
    kernel::Setup setup(nullptr);
    ModelOptions model;
    model.declare(setup.options);
    kernel::assign(setup.options, kernel::read_config({"f", bytes}, "phold").assignments);
    for (const Option& option : setup.options.all()) to_text(option.value());
}

// A summary names the file to plot. Without slashes, plain or escaped, it cannot name any on the machine.
std::string without_slashes(std::string json) {
    std::replace(json.begin(), json.end(), '/', '_');
    for (const std::string_view slash : {"u002f", "u002F"})
        for (auto at = json.find(slash); at != std::string::npos; at = json.find(slash, at))
            json.replace(at, slash.size(), "u005f");
    return json;
}

void run_files(const Scratch& scratch, const std::string& bytes) {
    std::vector<std::string> parts = split(bytes);
    parts.resize(4);
    scratch.write("summary.json", without_slashes(parts[0]));
    scratch.write("status.json", parts[1]);
    scratch.write("samples.csv", parts[2]);
    scratch.write("series.csv", parts[3]);
    const std::string page = kernel::report_page(kernel::read_run_figures(scratch.folder()));
    expect(page.find("<script") == std::string::npos, "user text stays text");
}

std::vector<std::string> run_seeds() {
    const std::string rest = separator + sample("status.json") + separator + sample("samples.csv");
    return {sample("summary.json") + rest + separator + sample("series.csv"),
            rest,
            sample("statistics.json"),
            sample("study.json"),
            sample("sweep.json"),
            (R"({"model":"<script>","ranks":2,"rank_traffic":[{"from":0,"to":1,"events":5}],)"
             R"("workers":[{"rank":1,"worker":0,"busy_seconds":1}],"wall_seconds":2,)"
             R"("rollback_causes":[{"lp":1,"type":"T","rolled_back_events":3}]})")};
}

void request(const std::string& bytes) {
    expect(kernel::parse_request(bytes) || bytes.size() < kernel::max_request_bytes,
           "a client cannot make the run hold more than one request's bytes");
}

}  // namespace

bool Target::accepts(const std::string& bytes) const {
    try {
        read(bytes);
        return true;
    } catch (const InputError&) {
        return false;
    }
}

std::vector<Target> targets() {
    const auto scratch = std::make_shared<Scratch>();
    const auto trace = [scratch](const std::string& bytes) {
        kernel::analyze_trace(scratch->write("trace.csv", bytes));
    };
    const std::string plain = "# caf\xE9\r\n12, 0.5\tname\xC2\xA0\r\n\r\nlast,,";
    const std::string all_vectors = read_file("configs/circuits/multiplier.vectors");
    // One more than a block of cycles.
    const std::string some_vectors = all_vectors.substr(0, std::size_t{65} * (vector_width + 1));
    return {
        {"text", text, {plain, "\xEF\xBB\xBF" + plain, utf16(plain), utf16(plain).substr(2)}, true},
        {"netlist", netlist, {sample("counter.bench"), read_file("configs/circuits/multiplier.bench")}},
        {"vectors", vectors, {some_vectors}},
        {"partition", partition, {"0\n1\n3\n2\n"}, true},
        {"profile",
         profile,
         {sample("profile.graph"), "3 2 001\n%: n1\n2 5\n%: n10\n1 5 3 7\n%: n2\n2 7\n"},
         true},
        {"epidemic", epidemic_scenario, {read_file("configs/scenarios/valley.txt")}, true},
        {"combat", combat_scenario, {read_file("configs/scenarios/skirmish.txt")}, true},
        {"config", config, {sample("kernel.toml"), read_file("configs/phold-small.toml")}},
        {"warped2", config, {read_file("test/fixtures/warped2.json")}},
        {"trace", trace, {sample("trace.csv")}},
        {"report", [scratch](const std::string& bytes) { run_files(*scratch, bytes); }, run_seeds()},
        goal_target(),
        checkpoint_target(),
        sealed_checkpoint_target(),
        checkpoint_parts_target(),
        {"control", request, {"status\n", "checkpoint\r\n", " continue\n"}, true},
    };
}

}  // namespace weft::fuzz
