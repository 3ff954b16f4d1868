// Reads a report's figures from a run directory or a summary.
#include <fmt/format.h>

#include <algorithm>

#include "kernel/daemon/inputs/inputs.hpp"
#include "kernel/tools/csv.hpp"
#include "kernel/tools/report.hpp"
#include "kernel/tools/summary_json.hpp"

namespace weft::kernel {

namespace {

// About one for each pixel across a chart.
constexpr std::size_t most_table_rows = 600;

// Beyond any MPI job. It bounds what a damaged summary can make the report allocate.
constexpr std::size_t most_reported_ranks = std::size_t{1} << 24;

NumberTable read_numbers(const std::string& path) {
    CsvReader reader(path);
    NumberTable table;
    if (!reader.next() || reader.cut_short()) return table;
    table.columns.assign(reader.fields().begin(), reader.fields().end());
    if (csv_number(table.columns.front())) reader.fail("the first line is not a header");

    std::vector<double> row;
    std::size_t stride = 1;
    while (reader.next() && !reader.cut_short()) {
        if (reader.fields().size() != table.columns.size())
            reader.fail(fmt::format("expected {} fields, but found {}", table.columns.size(),
                                    reader.fields().size()));
        row.clear();
        for (const std::string_view field : reader.fields()) {
            const auto number = csv_number(field);
            if (!number) reader.fail(quote(field) + " is not a number");
            row.push_back(*number);
        }
        if (table.rows_in_file++ % stride == 0) table.rows.push_back(row);
        if (table.rows.size() <= most_table_rows) continue;
        for (std::size_t i = 2; i < table.rows.size(); i += 2) table.rows[i / 2] = std::move(table.rows[i]);
        table.rows.resize((table.rows.size() + 1) / 2);
        stride *= 2;
    }
    if (!row.empty() && (table.rows_in_file - 1) % stride != 0) table.rows.push_back(row);
    return table;
}

void read_samples(const std::string& path, RunFigures& run) {
    const NumberTable table = read_numbers(path);
    for (const std::vector<double>& row : table.rows) {
        const auto cell = [&](const char* name) {
            const auto column = std::find(table.columns.begin(), table.columns.end(), name);
            if (column == table.columns.end())
                throw InputError(fmt::format("{}:1: there is no column {}", printable(path), name));
            return row[column - table.columns.begin()];
        };
        run.samples.push_back({cell("wall_seconds"), cell("gvt"), cell("committed_events"),
                               cell("processed_events"), cell("rolled_back_events"), cell("window"),
                               cell("memory_bytes")});
        const double peak = std::max(run.total.memory_bytes, run.samples.back().memory_bytes);
        run.total = run.samples.back();
        run.total.memory_bytes = peak;
    }
}

std::size_t index_at(const FiguresJson& object, const char* key, std::size_t count) {
    const double index = number_at(object, key);
    if (!(index >= 0 && index < static_cast<double>(count)))
        throw InputError(fmt::format("{} is {}, outside 0 to {}", key, index, count - 1));
    return static_cast<std::size_t>(index);
}

void read_output(const std::string& folder, const std::string& path, RunFigures& run) {
    if (path.empty()) return;
    // The directory may have been copied from elsewhere, with the file in it.
    const std::string inside = folder + '/' + path.substr(path.rfind('/') + 1);
    try {
        run.output = read_numbers(!is_readable_file(path) && is_readable_file(inside) ? inside : path);
        if (run.output.rows.empty() || run.output.columns.size() < 2)
            throw InputError(printable(path) + " needs a header, a row and two columns");
    } catch (const InputError& error) {
        run.why_no_output =
            fmt::format("The output is plotted if it is a CSV file of numbers: {}.", error.what());
    }
}

void take_summary(const FiguresJson& json, const std::string& folder, RunFigures& run) {
    run.has_summary = true;
    run.model = text_at(json, "model");
    run.stop_reason = text_at(json, "stop_reason");
    run.digest = text_at(json, "digest");
    run.fingerprint = text_at(json, "fingerprint");
    run.ranks = std::max<std::size_t>(1, index_at(json, "ranks", most_reported_ranks));
    run.lps = number_at(json, "lps");
    run.threads = number_at(json, "threads");
    run.remote = number_at(json, "remote_events");
    run.total = {number_at(json, "wall_seconds"),       number_at(json, "gvt", never),
                 number_at(json, "committed_events"),   number_at(json, "processed_events"),
                 number_at(json, "rolled_back_events"), 0,
                 number_at(json, "peak_memory_bytes")};
    run.options = texts_in(object_at(json, "options"));
    if (json.contains("intervals") || json.contains("sweep")) {
        run.study = read_study_findings(json);
        return;
    }
    run.findings = read_run_findings(json);
    run.detailed = json.contains("workers");
    read_output(folder, text_at(json, "output_file"), run);
    for (const FiguresJson& worker : array_at(json, "workers"))
        run.workers.push_back({index_at(worker, "rank", run.ranks),
                               index_at(worker, "worker", most_reported_ranks),
                               number_at(worker, "busy_seconds"), number_at(worker, "processed_events"),
                               number_at(worker, "rolled_back_events")});
    for (const FiguresJson& flow : array_at(json, "rank_traffic"))
        run.traffic.push_back(
            {index_at(flow, "from", run.ranks), index_at(flow, "to", run.ranks), number_at(flow, "events")});
    for (const FiguresJson& cause : array_at(json, "rollback_causes"))
        run.causes.push_back(
            {text_at(cause, "lp"), text_at(cause, "type"), number_at(cause, "rolled_back_events")});
    std::sort(run.workers.begin(), run.workers.end(), [](const auto& a, const auto& b) {
        return std::tie(a.rank, a.worker) < std::tie(b.rank, b.worker);
    });
    std::stable_sort(run.causes.begin(), run.causes.end(),
                     [](const auto& a, const auto& b) { return a.rolled_back > b.rolled_back; });
}

RunFigures read_summary_file(const std::string& path) {
    RunFigures run;
    const std::size_t slash = path.rfind('/');
    with_json(path, [&](const FiguresJson& json) {
        if (json.contains("results") || json.contains("points"))
            take_summary(json, slash == std::string::npos ? "." : path.substr(0, slash), run);
    });
    if (!run.has_summary)
        throw InputError(printable(path) + " has no results; name a file that `run --summary` wrote");
    return run;
}

RunFigures read_run_directory(const std::string& folder) {
    RunFigures run;
    const std::string samples = folder + "/samples.csv";
    if (is_readable_file(samples)) read_samples(samples, run);
    std::string state;
    with_json(folder + "/status.json", [&](const FiguresJson& json) {
        state = text_at(json, "state");
        run.status = texts_in(json);
        run.model = text_at(json, "model");
    });
    // In any other state, a summary is from before a resume.
    if (state.empty() || state == "finished" || state == "stopped")
        with_json(folder + "/summary.json",
                  [&](const FiguresJson& json) { take_summary(json, folder, run); });
    if (!run.has_summary && !is_readable_file(samples))
        throw InputError(printable(folder) +
                         " has no samples.csv or summary.json; name a directory that `run --run-dir` wrote, "
                         "or a --summary file");
    return run;
}

}  // namespace

std::string RunFigures::option(const std::string& name) const {
    for (const auto& [key, value] : options)
        if (key == name) return value;
    return {};
}

std::vector<double> RunFigures::busy_seconds_by_rank() const {
    std::vector<double> busy(ranks);
    std::vector<double> count(ranks);
    for (const Worker& worker : workers)
        busy[worker.rank] += (worker.busy_seconds - busy[worker.rank]) / ++count[worker.rank];
    return busy;
}

RunFigures read_run_figures(const std::string& path) {
    return is_readable_file(path) ? read_summary_file(path) : read_run_directory(path);
}

}  // namespace weft::kernel
