#include <stdexcept>

#include "fuzz/targets.hpp"
#include "kernel/daemon/inputs/inputs.hpp"
#include "models/goal/sources.hpp"

namespace weft::fuzz {

namespace {

// More would only take time.
constexpr std::uint32_t most_fuzzed_hosts = 1000;

struct IdleHost {
    void handle(const int& /*event*/, Context& /*ctx*/) {}
};

// Everything in the schedule, as text.
std::string goal_listing(const TextFile& file, std::size_t part_bytes) {
    detail::Blueprint blueprint;
    Builder builder(blueprint, 1, {});
    const goal::Schedule schedule =
        goal::read_schedule(TextReader(file, part_bytes), builder, [&](std::uint32_t hosts) {
            if (hosts > most_fuzzed_hosts) throw InputError("too many hosts");
            builder.add<IdleHost>(hosts);
            return [](std::uint32_t host) { return host; };
        });
    std::string listing;
    for (const goal::Program& program : schedule.programs) {
        for (std::uint32_t index = 0; index < program.operations.size(); ++index) {
            const std::uint32_t peer = program.operations[index].peer;
            if (peer != goal::any && peer >= schedule.programs.size())
                throw std::logic_error("a host is out of range");
            listing += std::to_string(program.line(index)) + ' ' + program.text(index);
            for (const goal::Dependent dependent : program.dependents_of(index))
                listing += ' ' + std::to_string(program.operations.at(dependent.operation).requirements + 0U);
        }
        listing += '\n';
    }
    return listing;
}

void goal_schedule(const std::string& bytes) {
    const TextFile file("schedule", bytes);
    const auto outcome = [&file](std::size_t part_bytes) {
        try {
            return std::pair(true, goal_listing(file, part_bytes));
        } catch (const InputError& error) {
            return std::pair(false, std::string(error.what()));
        }
    };
    const auto whole = outcome(bytes.size());
    if (whole != outcome(0)) throw std::logic_error("where the file is cut matters: " + whole.second);
    if (!whole.first) throw InputError(whole.second);
}

}  // namespace

Target goal_target() {
    return {"goal", goal_schedule, {kernel::read_file("test/fuzz/samples/schedule.goal")}};
}

}  // namespace weft::fuzz
