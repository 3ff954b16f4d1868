// The rules behind a report's advice.
#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "kernel/tools/html.hpp"
#include "kernel/tools/report.hpp"

namespace weft::kernel {

namespace {

// Rules of thumb: each marks where a cure is likely to repay a second run.
constexpr double high_remote_share = 0.2;
constexpr double low_efficiency = 0.8;
constexpr double high_share_of_rollbacks = 0.25;
constexpr double high_imbalance = 1.25;
constexpr double low_busy_share = 0.5;
constexpr double high_memory_growth = 1.5;

// Below these, start-up and the allocator's slabs explain the figures.
constexpr double shortest_telling_seconds = 1;
constexpr double least_telling_growth_bytes = 64e6;

using Finding = std::optional<Advice>;

Finding advice_on_ending(const RunFigures& run) {
    if (!run.has_summary)
        return Advice{"The run has no summary yet",
                      "it is still going, or it failed or was killed. These are its samples so far; "
                      "`ctl RUN_DIR status` asks it, and `resume RUN_DIR` continues from a checkpoint."};
    if (!run.stopped_early()) return {};
    return Advice{"The run stopped early, at time " + short_number(run.total.gvt),
                  "`resume RUN_DIR` continues it."};
}

Finding advice_on_stall(const RunFigures& run) {
    if (run.samples.empty()) return {};
    const RunFigures::Sample& last = run.samples.back();
    const auto since = std::find_if(run.samples.begin(), run.samples.end(),
                                    [&](const auto& sample) { return !(sample.gvt < last.gvt); });
    const double stalled = last.wall_seconds - since->wall_seconds;
    if (stalled < std::max(shortest_telling_seconds, last.wall_seconds / 4)) return {};
    return Advice{
        fmt::format("GVT stood at {} for the last {} s", short_number(last.gvt), short_number(stalled)),
        "unless the run was paused, look for a slow handler or a flood of events at that time."};
}

Finding advice_on_traffic(const RunFigures& run) {
    if (run.total.committed <= 0 || run.remote < high_remote_share * run.total.committed) return {};
    const std::string partition = run.option("partition");
    const bool from_file = !partition.empty() && partition != "block" && partition != "round-robin";
    return Advice{
        percent_text(run.remote / run.total.committed) + " of events cross ranks",
        from_file ? "that is with a partition file, so profile a more typical run, or use fewer ranks "
                    "with more threads each."
                  : fmt::format("profile and partition. Run with `--profile FILE`, cut it with `partition "
                                "FILE --parts {} -o PARTS`, then run with `--partition PARTS`.",
                                run.ranks)};
}

Finding advice_on_rollbacks(const RunFigures& run) {
    if (run.efficiency() >= low_efficiency) return {};
    const std::string window = run.option("window");
    return Advice{
        percent_text(1 - run.efficiency()) + " of the events processed were rolled back",
        window.empty() || window == "auto"
            ? "try fewer workers or a narrow `--window`. Running `analyze` on a trace shows how many workers "
              "the model can feed."
            : "narrow the `--window`, or leave it at `auto`."};
}

Finding advice_on_culprit(const RunFigures& run) {
    if (run.efficiency() >= low_efficiency || run.causes.empty()) return {};
    const RunFigures::Cause& worst = run.causes.front();
    const double share = worst.rolled_back / run.total.rolled_back;
    if (share < high_share_of_rollbacks) return {};
    return Advice{fmt::format("LP {} ({}) causes {} of the rolled-back events", worst.lp, worst.type,
                              percent_text(share)),
                  "place it with the LPs that it sends to, lengthen its delays, or split it."};
}

Finding advice_on_balance(const RunFigures& run) {
    const std::vector<double> busy = run.busy_seconds_by_rank();
    const auto busiest = std::max_element(busy.begin(), busy.end());
    const double mean = std::accumulate(busy.begin(), busy.end(), 0.0) / busy.size();
    if (mean <= 0 || *busiest < high_imbalance * mean) return {};
    return Advice{
        fmt::format("Rank {} is {:.1f} times as busy as the mean", busiest - busy.begin(), *busiest / mean),
        "partition by a profile, or try `--balance refine` if the load moves during the run."};
}

Finding advice_on_idling(const RunFigures& run) {
    if (run.workers.size() < 2 || run.total.wall_seconds < shortest_telling_seconds) return {};
    double busy = 0;
    double processed = 0;
    for (const RunFigures::Worker& worker : run.workers) {
        busy += worker.busy_seconds;
        processed += worker.processed;
    }
    // After a resume, the workers account for only a part of the wall time.
    if (processed < run.total.processed) return {};
    const double share = busy / run.workers.size() / run.total.wall_seconds;
    if (share >= low_busy_share) return {};
    return Advice{"Workers are busy for " + percent_text(share) + " of the time",
                  "use fewer of them or a larger model, and check with `topology` that each has a core."};
}

Finding advice_on_memory(const RunFigures& run) {
    if (run.samples.size() < 3) return {};
    const double midway = run.samples[run.samples.size() / 2].memory_bytes;
    const double last = run.samples.back().memory_bytes;
    if (last < high_memory_growth * midway || last - midway < least_telling_growth_bytes) return {};
    return Advice{fmt::format("Memory grew from {}B to {}B in the second half", short_number(midway),
                              short_number(last)),
                  "look for state or pending events that pile up. `--memory-limit` bounds speculation."};
}

Finding advice_on_length(const RunFigures& run) {
    if (!run.has_summary || run.total.wall_seconds >= shortest_telling_seconds) return {};
    return Advice{"The run took " + short_number(run.total.wall_seconds) + " s",
                  "start-up weighs on these figures, so judge speed by a longer one."};
}

}  // namespace

std::vector<Advice> advise(const RunFigures& run) {
    std::vector<Advice> all;
    for (const auto rule :
         {advice_on_ending, advice_on_stall, advice_on_traffic, advice_on_rollbacks, advice_on_culprit,
          advice_on_balance, advice_on_idling, advice_on_memory, advice_on_length})
        if (Finding finding = rule(run)) all.push_back(std::move(*finding));
    if (all.empty())
        all.push_back(
            {"Nothing stands out", percent_text(run.efficiency()) + " of the events processed were kept."});
    return all;
}

}  // namespace weft::kernel
