#include "kernel/daemon/run/outputs.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "kernel/core/output/rows.hpp"
#include "kernel/core/placement/profile.hpp"

namespace weft::kernel {

namespace {

// desMetrics takes every row for an event, unless it begins with #.
constexpr const char* trace_heading = "# sLP,sTS,rLP,rTS\n";

void save_text(const std::string& path, std::string_view text) {
    OutputFile file(path);
    file.write(text);
    file.close();
}

void save_profile(const std::string& path, std::span<const Flow> traffic, LpId lps) {
    const Graph graph = graph_of(traffic, events_at(traffic, lps));
    OutputFile file(path);
    write_profile(graph, [&file](std::string_view text) { file.write(text); });
    file.close();
}

void save_series(const std::string& path, std::span<const SeriesColumn> columns) {
    OutputFile file(path);
    std::vector<detail::Cell> cells;
    for (const SeriesColumn& column : columns) cells.emplace_back(std::string_view(column.name));
    file.write(cells.empty() ? "time\n" : row_text(cells));
    for (std::size_t row = 0; !columns.empty() && row < columns.front().values.size(); ++row) {
        for (std::size_t i = 0; i < columns.size(); ++i) {
            const double value = columns[i].values[row];
            cells[i] = columns[i].whole ? detail::Cell(columns[i].integer(row)) : detail::Cell(value);
        }
        file.write(row_text(cells));
    }
    file.close();
}

void make_table_folder(const std::string& path) {
    std::error_code error;
    std::filesystem::create_directories(path, error);
    if (error)
        throw InputError(fmt::format("cannot make the --table-dir {}: {}", printable(path), error.message()));
}

// A pipe or a device, beside which nothing belongs.
bool is_special_file(const std::string& path) {
    std::error_code absent;
    return std::filesystem::is_other(path, absent);
}

}  // namespace

Outputs::Outputs(const Settings& settings, const RunDirectory* directory, std::span<const std::string> inputs,
                 const CheckpointHeader* resumed, std::span<const detail::TableType> tables)
    : settings_(settings), directory_(directory), resumed_(resumed) {
    if (!settings.trace.empty() && !is_special_file(settings.trace))
        trace_description_ = settings.trace + ".json";

    NamedValues taken;  // what each file is, and its path
    for (const std::string& path : inputs) taken.emplace_back("an input", path);
    const auto claim = [&taken](const std::string& what, const std::string& path) {
        if (path.empty()) return;
        for (const auto& [other, other_path] : taken)
            if (is_same_file(path, other_path))
                throw InputError(
                    fmt::format("{} and {} name the same file, {}", what, other, printable(path)));
        OutputFile::check(path);
        taken.emplace_back(what, path);
    };
    if (directory != nullptr) {
        for (const std::string& path : directory->checkpoints()) taken.emplace_back("a checkpoint", path);
        for (const char* name : {run_files::lock, run_files::socket, run_files::draft, run_files::journal})
            taken.emplace_back("--run-dir", directory->file(name));
        for (const char* name : {run_files::status, run_files::samples})
            claim("--run-dir", directory->file(name));
        const std::string summary = directory->file(run_files::summary);
        if (settings.summary.empty() || !is_same_file(settings.summary, summary)) claim("--run-dir", summary);
    }
    claim("--summary", settings.summary);
    claim("the table of runs", settings.table);
    claim("--output", settings.output);
    claim("--profile", settings.profile);
    claim("--trace", settings.trace);
    claim("the description of --trace", trace_description_);
    claim("--series", settings.series);
    claim("--per-lp", settings.per_lp);
    for (const detail::TableType& table : tables) {
        const std::string path = table_path(settings.table_dir, table);
        if (!path.empty() && !table.is_file()) make_table_folder(settings.table_dir);
        claim(table.is_file() ? "the model's " + table.name : "--table-dir", path);
        const std::string header = header_text(table);
        place_in_tables_.push_back(tables_.size());
        if (!path.empty()) tables_.push_back({path, header, table.name + ':' + header});
    }
    if (resumed != nullptr) check_continuation(taken);
}

// A file that is to be copied must last until then.
void Outputs::check_continuation(const NamedValues& taken) const {
    if (!std::ranges::equal(tables_, resumed_->tables, {}, &TableFile::identity,
                            [](const auto& stored) { return stored.first; }))
        throw InputError("the model has changed since the checkpoint, in its tables");
    std::vector continued{std::pair{&settings_.output, &resumed_->output},
                          {&settings_.trace, &resumed_->trace}};
    for (std::size_t i = 0; i < tables_.size(); ++i)
        continued.emplace_back(&tables_[i].path, &resumed_->tables[i].second);
    for (const auto& [path, mark] : continued) {
        if (path->empty()) continue;
        const std::string source = OutputFile::find_marked(*path, *mark);
        for (const auto& [other, other_path] : taken)
            if (other_path != *path && is_same_file(source, other_path))
                throw InputError(fmt::format("{} would overwrite {}, which the run goes on from", other,
                                             printable(source)));
    }
}

void Outputs::open(const Blueprint& model) {
    if (!settings_.per_lp.empty()) per_lp_.emplace(settings_.per_lp).write(Figures::per_lp_header(model));
    if (resumed_ != nullptr) {
        for (std::size_t i = 0; i < tables_.size(); ++i)
            tables_[i].file.emplace(tables_[i].path, resumed_->tables[i].second);
        if (!settings_.output.empty()) output_.emplace(settings_.output, resumed_->output);
        if (!settings_.trace.empty()) trace_.emplace(settings_.trace, resumed_->trace);
        return;
    }
    if (!settings_.output.empty()) output_.emplace(settings_.output).write(model.output_header);
    if (!settings_.trace.empty()) trace_.emplace(settings_.trace).write(trace_heading);
    for (TableFile& table : tables_) table.file.emplace(table.path).write(table.header);
}

void Outputs::mark(CheckpointHeader& header) {
    if (output_) header.output = output_->mark();
    if (trace_) header.trace = trace_->mark();
    for (TableFile& table : tables_) header.tables.emplace_back(table.identity, table.file->mark());
}

void Outputs::close(const Study& study) const {
    if (!settings_.table.empty()) save_text(settings_.table, to_table(study));
    if (settings_.summary.empty() && directory_ == nullptr) return;
    const std::string json = to_json(study);
    if (!settings_.summary.empty()) save_text(settings_.summary, json);
    if (directory_ != nullptr) directory_->replace(run_files::summary, json);
}

void Outputs::close(const Summary& summary) {
    if (output_) output_->close();
    if (trace_) trace_->close();
    if (per_lp_) per_lp_->close();
    for (TableFile& table : tables_) table.file->close();
    if (!trace_description_.empty())
        save_text(trace_description_, trace_description(summary, absolute_path(settings_.trace)));
    if (!summary.outcome.failure.empty()) throw std::runtime_error(summary.outcome.failure);
    if (!settings_.series.empty()) save_series(settings_.series, summary.outcome.series);
    if (!settings_.profile.empty()) save_profile(settings_.profile, summary.outcome.traffic, summary.lps);
    if (!settings_.table.empty()) save_text(settings_.table, to_table(settings_.seed, summary.outcome));
    if (!settings_.summary.empty()) save_text(settings_.summary, to_json(summary));
    if (directory_ != nullptr) directory_->replace(run_files::summary, to_json(summary));
}

}  // namespace weft::kernel
