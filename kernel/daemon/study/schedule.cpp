#include "kernel/daemon/study/schedule.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "kernel/base/assignment.hpp"

namespace weft::kernel {

StudySchedule::StudySchedule(const StudyPlan& plan) : plan_(plan), points_(plan.points) {
    for (std::uint32_t point = 0; point < plan.points; ++point) turns_.push_back(point);
}

std::optional<RunId> StudySchedule::next() {
    while (!given_back_.empty()) {
        const RunId id = given_back_.front();
        given_back_.pop_front();
        if (!points_[id.point].complete) return id;
    }
    while (!turns_.empty()) {
        const std::uint32_t number = turns_.front();
        turns_.pop_front();
        PointRuns& point = points_[number];
        if (point.complete) continue;
        const std::uint32_t index = point.issued++;
        if (point.issued < plan_.most) turns_.push_back(number);
        if (index >= point.runs.size() || !point.runs[index]) return RunId{number, index};
    }
    return {};
}

void StudySchedule::record(Replication run) {
    const RunId id = run.id;
    if (id.point >= points_.size() || id.index >= plan_.most) return;
    PointRuns& point = points_[id.point];
    if (point.complete) return;
    if (id.index >= point.runs.size()) point.runs.resize(id.index + 1);
    if (point.runs[id.index]) return;
    ++(run.failure.empty() ? counts_.finished : counts_.failed);
    look_for_results(run);
    point.runs[id.index] = std::make_unique<Replication>(std::move(run));
    while (!point.complete && point.counted < point.runs.size() && point.runs[point.counted]) {
        count_next(point);
        if (has_enough(point)) complete(id.point);
    }
}

// A model's results have no names before it has run, and a run may lack some. So the first few decide: one
// of each point, or the least number of seeds if that is more.
void StudySchedule::look_for_results(const Replication& run) {
    if (plan_.precisions.empty() || std::uint64_t{run.id.index} * plan_.points + run.id.point >= first_runs_)
        return;
    for (const auto& [name, value] : run.results) first_results_.insert(name);
    one_of_first_finished_ |= run.failure.empty();
    if (++first_runs_seen_ < first_runs_ || !one_of_first_finished_) return;
    for (const auto& [name, precision] : plan_.precisions) {
        if (first_results_.contains(name)) continue;
        const std::string nearest = suggestion(name, {first_results_.begin(), first_results_.end()});
        const std::string all =
            first_results_.empty() ? "none" : fmt::to_string(fmt::join(first_results_, ", "));
        unknown_result_ = fmt::format("none of the first {} runs has a result {}{}", first_runs_, quote(name),
                                      nearest.empty() ? "; they have: " + printable(all) : nearest);
        return;
    }
}

void StudySchedule::count_next(PointRuns& point) const {
    const Replication& run = *point.runs[point.counted++];
    point.failed += run.failure.empty() ? 0 : 1;
    point.moments.resize(plan_.precisions.size());
    auto moments = point.moments.begin();
    for (const auto& [name, precision] : plan_.precisions) {
        if (const auto result = run.results.find(name); result != run.results.end())
            moments->add(to_number(result->second));
        ++moments;
    }
}

// More runs are no help where most fail, or to a result that is absent or not a number.
bool StudySchedule::has_enough(const PointRuns& point) const {
    if (point.counted < plan_.least) return false;
    if (point.counted == plan_.most || 2 * point.failed > point.counted) return true;
    auto moments = point.moments.begin();
    for (const auto& [name, precision] : plan_.precisions) {
        if (moments->count != 0 && std::isfinite(moments->mean) && !moments->meets(precision)) return false;
        ++moments;
    }
    return true;
}

void StudySchedule::complete(std::uint32_t number) {
    PointRuns& point = points_[number];
    point.complete = true;
    ++counts_.complete_points;
    for (; point.runs.size() > point.counted; point.runs.pop_back())
        if (point.runs.back()) --(point.runs.back()->failure.empty() ? counts_.finished : counts_.failed);
    if (point.failed == point.counted) return;
    auto moments = point.moments.begin();
    for (const auto& [name, precision] : plan_.precisions)
        if (!(moments++)->meets(precision)) imprecise_[name].insert(number);
}

std::vector<Replication> StudySchedule::take(std::uint32_t point) {
    std::vector<Replication> runs;
    for (const std::unique_ptr<Replication>& run : std::exchange(points_[point].runs, {}))
        if (run) runs.push_back(std::move(*run));
    return runs;
}

}  // namespace weft::kernel
