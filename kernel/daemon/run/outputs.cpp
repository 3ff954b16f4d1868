#include "kernel/daemon/run/outputs.hpp"

#include <fmt/format.h>

#include <filesystem>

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

// A pipe or a device, beside which nothing belongs.
bool is_special_file(const std::string& path) {
    std::error_code absent;
    return std::filesystem::is_other(path, absent);
}

}  // namespace

Outputs::Outputs(const Settings& settings, const RunDirectory* directory, std::span<const std::string> inputs,
                 const CheckpointHeader* resumed)
    : settings_(settings), directory_(directory), resumed_(resumed) {
    if (!settings.trace.empty() && !is_special_file(settings.trace))
        trace_description_ = settings.trace + ".json";

    NamedValues taken;  // what each file is, and its path
    for (const std::string& path : inputs) taken.emplace_back("an input", path);
    const auto claim = [&taken](const char* what, const std::string& path) {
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
    if (resumed == nullptr) return;

    // A file that is to be copied must last until then.
    for (const auto& [path, mark] :
         {std::pair{&settings.output, &resumed->output}, {&settings.trace, &resumed->trace}}) {
        if (path->empty()) continue;
        const std::string source = OutputFile::find_marked(*path, *mark);
        for (const auto& [other, other_path] : taken)
            if (other_path != *path && is_same_file(source, other_path))
                throw InputError(fmt::format("{} would overwrite {}, which the run goes on from", other,
                                             printable(source)));
    }
}

void Outputs::open(const Blueprint& model) {
    if (resumed_ != nullptr) {
        if (!settings_.output.empty()) output_.emplace(settings_.output, resumed_->output);
        if (!settings_.trace.empty()) trace_.emplace(settings_.trace, resumed_->trace);
        return;
    }
    if (!settings_.output.empty()) output_.emplace(settings_.output).write(model.output_header);
    if (!settings_.trace.empty()) trace_.emplace(settings_.trace).write(trace_heading);
}

void Outputs::mark(CheckpointHeader& header) {
    if (output_) header.output = output_->mark();
    if (trace_) header.trace = trace_->mark();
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
    if (!trace_description_.empty())
        save_text(trace_description_, trace_description(summary, absolute_path(settings_.trace)));
    if (!summary.outcome.failure.empty()) throw std::runtime_error(summary.outcome.failure);
    if (!settings_.profile.empty()) save_profile(settings_.profile, summary.outcome.traffic, summary.lps);
    if (!settings_.table.empty()) save_text(settings_.table, to_table(settings_.seed, summary.outcome));
    if (!settings_.summary.empty()) save_text(settings_.summary, to_json(summary));
    if (directory_ != nullptr) directory_->replace(run_files::summary, to_json(summary));
}

}  // namespace weft::kernel
