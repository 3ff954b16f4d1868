// Lays out a report's page.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "kernel/tools/charts.hpp"
#include "kernel/tools/html.hpp"
#include "kernel/tools/sections.hpp"

namespace weft::kernel {

namespace {

// Enough to find a culprit, and few enough to read.
constexpr std::size_t most_listed = 10;

constexpr std::string_view page_head = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
:root { color-scheme: light dark; --ink: #2a6fbb; --rule: #8884 }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 1200px; margin: 2em auto; padding: 0 1em;
       overflow-wrap: anywhere }
h2 { margin: 1.4em 0 .6em; border-bottom: 1px solid var(--rule) }
li { margin: .4em 0 }
code { background: #8882; padding: 0 .25em; white-space: nowrap }
.panels { display: grid; gap: 1em 2em; align-items: start;
          grid-template-columns: repeat(auto-fill, minmax(min(100%, 340px), 1fr)) }
.large { grid-template-columns: repeat(auto-fill, minmax(min(100%, 440px), 1fr)) }
figure { margin: 0; max-width: 600px }
figcaption { font-weight: 600 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .15em 1em .15em 0; border-bottom: 1px solid var(--rule); min-width: 3.5em }
.wide { overflow-x: auto; margin: 1em 0;
        background: linear-gradient(Canvas, Canvas) right / 16px 100% no-repeat local,
                    linear-gradient(to left, #8889, #8880) right / 14px 100% no-repeat }
.wide tr > * { white-space: nowrap; text-align: right; padding: .15em 0 .15em 1.2em; min-width: 0 }
.wide tr > :first-child { text-align: left; padding: .15em .4em .15em 0; position: sticky; left: 0;
                          background: Canvas; white-space: normal }
.wide tr > :first-child > div { width: max-content; max-width: 40vw }
figure p { margin: 0; font-size: 13px }
.key { display: inline-block; margin-right: 1em }
.key::before { content: ""; display: inline-block; width: 1.2em; margin-right: .35em; vertical-align: middle;
               border-top: 4px solid var(--ink) }
details { margin-top: 1.5em }
text { font-size: 14px; fill: currentColor }
rect { fill: var(--ink) }
path { fill: none; stroke: var(--ink); stroke-width: 2; stroke-linecap: round; stroke-linejoin: round }
.dots { stroke-width: 4 }
.grid { stroke: var(--rule); stroke-width: 1 }
.marks { stroke-width: 7 }
.errors { stroke-width: 1.3 }
.band { fill: var(--ink); stroke-width: 1; opacity: .2 }
.shade { fill: #888 }
.quantile { stroke: currentColor; stroke-width: 1; stroke-dasharray: 3 4 }
.over text { font-size: 13px; stroke: Canvas; stroke-width: 3; stroke-linejoin: round; paint-order: stroke }
.c1 { --ink: #e07b00 } .c2 { --ink: #1a9c6b } .c3 { --ink: #d1384f } .c4 { --ink: #9467d0 }
.c5 { --ink: #35b5d6 } .c6 { --ink: #a39a12 } .c7 { --ink: #858585 }
</style>
)";

// A remedy marks commands with backticks.
std::string advice_section(const RunFigures& run) {
    std::string html = "<h2>Advice</h2>\n<ul>\n";
    for (const Advice& advice : advise(run)) {
        html += "<li>" + html_element("b", advice.finding) + ": ";
        bool in_code = false;
        for (const char c : html_text(advice.remedy)) {
            if (c == '`') in_code = !in_code;
            html += c != '`' ? std::string(1, c) : in_code ? "<code>" : "</code>";
        }
        html += "</li>\n";
    }
    return html + "</ul>\n";
}

std::string overview_section(const RunFigures& run) {
    const RunFigures::Sample& total = run.total;
    const NamedTexts speed = {
        {"GVT", fmt::format("{:g}", total.gvt)},
        {"wall time", short_number(total.wall_seconds) + " s"},
        {"committed events", short_number(total.committed)},
        {"per second", short_number(total.wall_seconds > 0 ? total.committed / total.wall_seconds : 0)},
        {"efficiency", percent_text(run.efficiency())},
        {"peak memory", short_number(total.memory_bytes / 1e6, 4) + " MB"}};
    if (!run.has_summary)
        return page_section("The run so far", pair_table("figure", speed) + pair_table("status", run.status));
    const NamedTexts layout = {{"LPs", fmt::format("{:.0f}", run.lps)},
                               {"ranks", std::to_string(run.ranks)},
                               {"threads per rank", fmt::format("{:.0f}", run.threads)},
                               {"events across ranks", short_number(run.remote)},
                               {"stop reason", run.stop_reason},
                               {"digest", run.digest},
                               {"fingerprint", run.fingerprint}};
    return page_section("The run", pair_table("figure", speed) + pair_table("run", layout));
}

std::string time_section(const RunFigures& run) {
    if (run.samples.empty())
        return page_section("Over time",
                            html_element("p", "These charts need rows in a run directory's samples.csv."));
    std::vector<ChartPoint> gvt, rate, efficiency, window, memory;
    RunFigures::Sample before{};
    for (const RunFigures::Sample& now : run.samples) {
        const double at = now.wall_seconds;
        // The counts fall where a run resumed from an earlier checkpoint.
        const bool onward = at > before.wall_seconds && now.committed >= before.committed;
        const double processed = now.processed - before.processed;
        const double kept = 1 - (now.rolled_back - before.rolled_back) / processed;
        gvt.push_back({at, now.gvt});
        rate.push_back({at, onward ? (now.committed - before.committed) / (at - before.wall_seconds) : NAN});
        efficiency.push_back({at, onward && processed > 0 ? 100 * std::clamp(kept, 0.0, 1.0) : NAN});
        window.push_back({at, now.window > 0 ? now.window : NAN});
        memory.push_back({at, now.memory_bytes / 1e6});
        before = now;
    }
    const std::string x = "wall seconds";
    return page_section("Over time", line_chart("GVT", x, gvt) +
                                         line_chart("Committed events per second", x, rate) +
                                         line_chart("Efficiency, %", x, efficiency) +
                                         line_chart("Window, where there is one", x, window) +
                                         line_chart("Memory, MB", x, memory));
}

// The rows of the `most_listed` items that `weight` puts first.
template <class Item>
std::string top_table(std::vector<std::string> header, std::vector<Item> items, double Item::* weight,
                      auto row) {
    std::stable_sort(items.begin(), items.end(),
                     [&](const Item& a, const Item& b) { return a.*weight > b.*weight; });
    TextRows rows = {std::move(header)};
    for (std::size_t i = 0; i < std::min(items.size(), most_listed); ++i) rows.push_back(row(items[i]));
    return html_table(rows);
}

std::string load_section(const RunFigures& run) {
    using Worker = RunFigures::Worker;
    if (run.workers.empty()) return {};
    std::vector<double> busy;
    busy.reserve(run.workers.size());
    for (const Worker& worker : run.workers) busy.push_back(worker.busy_seconds);
    const auto name = [](const Worker& worker) { return fmt::format("{}:{}", worker.rank, worker.worker); };
    const auto row = [&](const Worker& worker) -> std::vector<std::string> {
        return {name(worker), short_number(worker.busy_seconds) + " s", short_number(worker.processed),
                short_number(worker.rolled_back)};
    };
    return page_section(
        "Load", bar_chart("Busy seconds by rank, mean of its workers", "rank", run.busy_seconds_by_rank(),
                          [](std::size_t rank) { return std::to_string(rank); }) +
                    bar_chart("Busy seconds by worker", "rank:worker", busy,
                              [&](std::size_t index) { return name(run.workers[index]); }) +
                    top_table({"busiest", "busy", "processed", "rolled back"}, run.workers,
                              &Worker::busy_seconds, row));
}

std::string traffic_section(const RunFigures& run) {
    using Flow = RunFigures::Flow;
    if (run.traffic.empty())
        return page_section("Traffic", html_element("p", "No traffic between ranks was recorded."));
    const auto row = [](const Flow& flow) -> std::vector<std::string> {
        return {std::to_string(flow.from), std::to_string(flow.to), short_number(flow.events)};
    };
    return page_section("Traffic",
                        traffic_chart(run.traffic, run.ranks) +
                            top_table({"from rank", "to rank", "events"}, run.traffic, &Flow::events, row));
}

std::string rollback_section(const RunFigures& run) {
    using Cause = RunFigures::Cause;
    const auto row = [&](const Cause& cause) -> std::vector<std::string> {
        return {cause.lp, cause.type, short_number(cause.rolled_back),
                percent_text(cause.rolled_back / std::max(run.total.rolled_back, 1.0))};
    };
    return html_element("h2", "LPs that cause most rollbacks") +
           (run.causes.empty() ? html_element("p", "None was recorded.")
                               : top_table({"LP", "type", "events rolled back", "share"}, run.causes,
                                           &Cause::rolled_back, row));
}

std::string kernel_sections(const RunFigures& run) {
    const std::string html = advice_section(run) + overview_section(run);
    if (!run.has_summary) return html + time_section(run);
    if (!run.detailed && run.samples.empty())
        return html + html_element("p",
                                   "A run with --run-dir also gets series, the chart of its output, and the "
                                   "kernel's progress, load and traffic.");
    return html + time_section(run) + load_section(run) + traffic_section(run) + rollback_section(run);
}

}  // namespace

std::string report_page(const RunFigures& run) {
    const std::string title =
        (run.study ? "Weft study" : "Weft run") + (run.model.empty() ? "" : " of " + run.model);
    std::string html = std::string(page_head) + html_element("title", title) + "</head><body>\n" +
                       html_element("h1", title) +
                       (run.study ? study_sections(run) : findings_sections(run) + kernel_sections(run));
    if (run.has_summary)
        html += "<details><summary>Options</summary>" + pair_table("option", run.options) + "</details>\n";
    return html + "</body></html>\n";
}

}  // namespace weft::kernel
