// What a host has come to, or why it is stuck.
#include <algorithm>

#include "host.hpp"

namespace goal {

namespace {

// Of one host, so that there is room for others.
constexpr std::size_t most_stuck_shown = 3;

std::string host_name(std::uint32_t host) {
    return host == any ? "any host" : "host " + std::to_string(host);
}

std::string message_name(std::uint32_t source, std::uint32_t tag) {
    return "a message from " + host_name(source) + " with tag " + (tag == any ? "-1" : std::to_string(tag));
}

}  // namespace

void Host::finish(weft::Results& results, const weft::View& view) const {
    const auto& world = view.shared<World>();
    const Time finish = cpus_.empty() ? 0 : std::ranges::max(cpus_);
    const Time available = finish * static_cast<double>(cpus_.size());
    results.order_as(number());
    results.output(std::to_string(number()) + ',' + weft::to_text(finish));
    results.write(host_table, number(), finish, computing_, communicating_,
                  std::max(available - computing_ - communicating_, 0.0));
    results.max("makespan", finish);
    results.add("hosts", 1);
    results.add("operations", ended_);
    results.add("unreceived_messages", unexpected_.size());
    if (world.timeline.shows(number())) Timeline::name(number(), cpus_.size(), results);
    const bool unfinished = ended_ != world.schedule.programs[number()].operations.size();
    results.add("unfinished_hosts", unfinished ? 1 : 0);
    if (!view.ran_out_of_events()) return;

    if (unfinished) report_deadlock(world, results);
    for (const Unexpected& message : unexpected_.items())
        results.warn(host_name(number()) + " never receives " + message_name(message.source, message.tag));
}

// All else that is left requires one of these.
void Host::report_deadlock(const World& world, weft::Results& results) const {
    const Program& program = world.schedule.programs[number()];
    std::vector<std::uint32_t> stuck;
    for (const Posted& receive : posted_.items()) stuck.push_back(receive.operation);
    for (const auto& [operation, left] : unmet_.slots())
        if (operation != any && left == unmatched) stuck.push_back(operation);
    std::ranges::sort(stuck);

    std::string text = "deadlock at " + host_name(number()) + ':';
    for (std::size_t i = 0; i < std::min(stuck.size(), most_stuck_shown); ++i) {
        const Operation& operation = program.operations[stuck[i]];
        text += (i == 0 ? " " : ", ") + weft::quote(program.text(stuck[i]));
        if (const std::uint64_t line = program.line(stuck[i]); line != 0)
            text += " (" + world.schedule.name + ':' + std::to_string(line) + ')';
        text += operation.kind() == Kind::recv ? " waits for a message from "
                                               : " is above S, and waits for a recv at ";
        text += host_name(operation.peer);
    }
    if (const std::size_t left =
            program.operations.size() - ended_ - std::min(stuck.size(), most_stuck_shown);
        left != 0)
        text += ", with " + std::to_string(left) + " more left to do";
    if (const std::vector<Unexpected> spare = unexpected_.items(); !spare.empty())
        text += ", while no recv has taken " + message_name(spare.front().source, spare.front().tag);
    results.fail(text);
}

}  // namespace goal
