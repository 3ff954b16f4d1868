#include "kernel/daemon/summary/study.hpp"

#include <set>

#include "kernel/api/csv.hpp"
#include "kernel/base/hash.hpp"
#include "kernel/daemon/summary/summary.hpp"

namespace weft::kernel {

namespace {

void put_value_cell(std::string& row, const Value& value) {
    std::visit([&row](const auto& held) { put_cell(row, held); }, value);
}

// A result gives way to a swept option of its name, and to the seed.
std::string table_heading(const StudyPlan& plan, const std::vector<std::string>& results) {
    std::string heading;
    std::set<std::string> leading = {"seed"};
    for (const Sweep& axis : plan.axes) {
        put_cell(heading, axis.name);
        heading += ',';
        leading.insert(axis.name);
    }
    heading += "seed";
    std::set<std::string> taken = leading;
    taken.insert(results.begin(), results.end());
    for (std::string name : results) {
        if (leading.contains(name))
            while (!taken.insert(name).second) name.insert(0, "result.");
        heading += ',';
        put_cell(heading, name);
    }
    return heading + '\n';
}

}  // namespace

std::uint64_t Study::finished() const {
    std::uint64_t total = 0;
    for (const std::vector<Replication>& runs : points) total += runs.size();
    return total;
}

std::uint64_t Study::committed_events() const {
    std::uint64_t total = 0;
    for (const std::vector<Replication>& runs : points)
        for (const Replication& run : runs) total += run.committed_events;
    return total;
}

StopReason Study::stop_reason() const {
    StopReason latest = StopReason::end_time;
    for (const std::vector<Replication>& runs : points)
        for (const Replication& run : runs) latest = std::max(latest, run.stop_reason);
    return interruption.value_or(latest);
}

std::vector<std::string> Study::result_names() const {
    std::set<std::string> names;
    for (const std::vector<Replication>& runs : points)
        for (const Replication& run : runs)
            for (const auto& [name, value] : run.results) names.insert(name);
    return {names.begin(), names.end()};
}

std::uint64_t Study::hash_of(std::uint64_t Replication::* field) const {
    Bytes digests;
    for (const std::vector<Replication>& runs : points)
        for (const Replication& run : runs) comm::put(digests, run.*field);
    return hash_bytes(digests);
}

std::string to_table(const Study& study) {
    const std::vector<std::string> names = study.result_names();
    std::string table = table_heading(study.plan, names);
    for (std::uint32_t point = 0; point < study.points.size(); ++point) {
        std::string options;
        for (const auto& [name, value] : study.plan.options_at(point)) {
            put_value_cell(options, value);
            options += ',';
        }
        for (const Replication& run : study.points[point]) {
            table += options;
            put_cell(table, run.seed);
            for (const std::string& name : names) {
                table += ',';
                if (const auto result = run.results.find(name); result != run.results.end())
                    put_value_cell(table, result->second);
            }
            table += '\n';
        }
    }
    return table;
}

std::string to_table(std::uint64_t seed, const Outcome& outcome) {
    Study study;
    if (!is_interruption(outcome.stop_reason)) {
        Replication& run = study.points.emplace_back().emplace_back();
        run.seed = seed;
        run.results = outcome.results;
    }
    return to_table(study);
}

}  // namespace weft::kernel
