#include "kernel/daemon/summary/summary.hpp"

#include <fmt/chrono.h>

#include "kernel/api/columns.hpp"
#include "kernel/core/output/rows.hpp"
#include "kernel/daemon/summary/progress_line.hpp"
#include "kernel/daemon/summary/summary_parts.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

namespace {

struct Reason {
    const char* name;
    const char* wording;
};

// In the order of StopReason.
constexpr std::array reasons = {
    Reason{"end_time", "reached the end time"},          Reason{"no_events", "ran out of events"},
    Reason{"model", "was stopped by the model"},         Reason{"signal", "was interrupted by a signal"},
    Reason{"wall_limit", "reached its wall-time limit"}, Reason{"request", "was stopped on request"},
};

void add_details(Json& json, const Summary& summary) {
    const RunDetails& details = summary.outcome.details;
    for (const char* key : {"workers", "rank_traffic", "rollback_causes"}) json[key] = Json::array();
    for (const RunDetails::WorkerLoad& load : details.workers)
        json["workers"].push_back({{"rank", load.rank},
                                   {"worker", load.worker},
                                   {"busy_seconds", load.busy_seconds},
                                   {"processed_events", load.processed_events},
                                   {"rolled_back_events", load.rolled_back_events}});
    for (const Flow& flow : details.between_ranks)
        json["rank_traffic"].push_back({{"from", flow.from}, {"to", flow.to}, {"events", flow.events}});
    for (std::size_t i = 0; i < details.rollback_causes.size(); ++i)
        json["rollback_causes"].push_back(
            {{"lp", details.rollback_causes[i].lp},
             {"type", summary.cause_types.at(i)},
             {"rolled_back_events", details.rollback_causes[i].rolled_back_events}});
    json["output_file"] = summary.output_file.empty() ? Json() : Json(valid_utf8(summary.output_file));
}

void add_findings(Json& json, const Summary& summary) {
    json["warmup"] = summary.warmup;
    json["statistics"] = Json::object();
    for (const StatisticOutline& statistic : summary.outcome.statistics) {
        Json& entry = json["statistics"][statistic.name] = {{"kind", name_of(statistic.kind)}};
        if (statistic.kind != Statistic::Kind::histogram) continue;
        for (const char* key : {"values", "counts"}) entry[key] = Json::array();
        for (const auto& [value, count] : statistic.buckets) {
            entry["values"].push_back(value);
            entry["counts"].push_back(count);
        }
    }
    json["tables"] = Json::object();
    for (const detail::TableType& table : summary.tables) {
        if (table.is_file()) continue;
        constexpr std::array types = {"bool", "integer", "integer", "real", "text"};
        Json& entry = json["tables"][table.name];
        entry["file"] = summary.table_dir.empty() ? Json() : Json(table_path(summary.table_dir, table));
        for (const auto& [heading, type] : table.columns) entry["columns"][heading] = types.at(type);
    }
}

void add_series(Json& json, const std::vector<SeriesColumn>& columns) {
    for (const SeriesColumn& column : columns) {
        Json& values = json["series"][column.name] = Json::array();
        for (std::size_t row = 0; row < column.values.size(); ++row)
            values.push_back(column.whole ? Json(column.integer(row)) : Json(column.values[row]));
    }
}

Json json_of(const Summary& summary) {
    const Outcome& outcome = summary.outcome;
    Json json = opening_keys(summary, summary.lps, outcome.stop_reason);
    json["gvt"] = outcome.gvt;
    json["digest"] = digest_text(outcome.digest);
    json["fingerprint"] = digest_text(outcome.fingerprint);
    json["results"] = object_of(outcome.results);
    for (const CounterField& field : counter_fields) json[field.name] = outcome.counters.*field.member;
    json["efficiency"] = outcome.counters.efficiency();
    json["mean_rollback_length"] = outcome.counters.mean_rollback_length();
    json["gvt_blocked_seconds"] = seconds(Nanos(outcome.counters.gvt_blocked_nanoseconds)) / summary.ranks;
    json["load_imbalance"] = outcome.load_imbalance;
    json["wall_seconds"] = summary.wall_seconds;
    json["peak_memory_bytes"] = summary.peak_memory_bytes;
    add_findings(json, summary);
    if (!summary.detailed) return json;
    add_details(json, summary);
    add_series(json, outcome.series);
    return json;
}

}  // namespace

const char* name_of(StopReason reason) { return reasons.at(static_cast<std::size_t>(reason)).name; }

const char* wording_of(StopReason reason) { return reasons.at(static_cast<std::size_t>(reason)).wording; }

std::string digest_text(std::uint64_t digest) { return fmt::format("{:016x}", digest); }

std::string counted(std::uint64_t count, std::string_view noun) {
    return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string dumped(const Json& json) {
    return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

Json opening_keys(const RunInfo& run, std::optional<LpId> lps, StopReason stop_reason) {
    Json json = {{"version", WEFT_VERSION}, {"model", run.model}};
    if (lps) json["lps"] = *lps;
    json["ranks"] = run.ranks;
    json["threads"] = run.threads;
    json["options"] = object_of(run.options);
    json["stop_reason"] = name_of(stop_reason);
    return json;
}

std::string to_json(const Summary& summary) { return dumped(json_of(summary)); }

std::map<std::string, Value> figures_of(const Summary& summary) {
    std::map<std::string, Value> figures;
    const Json json = json_of(summary);
    for (const auto& [key, value] : json.items()) {
        if (value.is_string()) figures[key] = value.get<std::string>();
        if (value.is_number_integer()) figures[key] = value.get<std::uint64_t>();
        if (value.is_number_float()) figures[key] = value.get<double>();
    }
    return figures;
}

std::string trace_description(const Summary& summary, const std::string& trace_path) {
    Json json;
    json["simulator_name"] = "Weft " WEFT_VERSION;
    json["model_name"] = summary.model;
    json["original_capture_date"] = fmt::format("{:%FT%TZ}", fmt::gmtime(std::time(nullptr)));
    json["capture_history"] =
        Json::array({object_of(summary.options).dump(-1, ' ', false, Json::error_handler_t::replace)});
    json["total_lps"] = summary.lps;
    json["event_data"] = {{"file_name", valid_utf8(trace_path)},
                          {"format", {"sLP", "sTS", "rLP", "rTS"}},
                          {"total_events", summary.outcome.counters.committed_events}};
    return dumped(json);
}

std::string to_text(const Summary& summary) {
    const Outcome& outcome = summary.outcome;
    const Counters& counters = outcome.counters;
    std::size_t width = 12;
    for (const auto& [name, value] : outcome.results) width = std::max(width, name.size());
    std::string text =
        fmt::format("{} {} at time {}\n", summary.model, wording_of(outcome.stop_reason), outcome.gvt);
    const auto row = [&](std::string_view name, const std::string& value) {
        text += fmt::format("  {:{}}  {}\n", printable(name), width, value);
    };
    row("layout", fmt::format("{} on {} x {}", counted(summary.lps, "LP"), counted(summary.ranks, "rank"),
                              counted(summary.threads, "thread")));
    row("committed",
        fmt::format("{} in {:.3f} s, {} per second", counted(counters.committed_events, "event"),
                    summary.wall_seconds,
                    rounded(static_cast<double>(counters.committed_events) / summary.wall_seconds)));
    row("rolled back", fmt::format("{}, efficiency {:.1f}%", counted(counters.rolled_back_events, "event"),
                                   100 * counters.efficiency()));
    if (counters.rolled_back_faults != 0)
        row("faults", fmt::format("{} rolled back", counters.rolled_back_faults));
    if (summary.ranks > 1)
        row("remote", fmt::format("{} in {}", counted(counters.remote_events, "event"),
                                  counted(counters.mpi_messages, "MPI message")));
    row("peak memory", fmt::format("{:.0f} MB", static_cast<double>(summary.peak_memory_bytes) / 1e6));
    row("digest", digest_text(outcome.digest));
    row("fingerprint", digest_text(outcome.fingerprint));
    if (!outcome.results.empty()) text += "results\n";
    for (const auto& [name, value] : outcome.results) row(name, weft::to_text(value));
    return text;
}

}  // namespace weft::kernel
