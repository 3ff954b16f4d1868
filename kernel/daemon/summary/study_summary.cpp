// A study's summary, for people and for scripts.
#include <fmt/format.h>

#include "kernel/daemon/summary/summary_parts.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

namespace {

// Of those that the replications ended for, the last in the order of StopReason.
StopReason latest_reason(const Study& study) {
    StopReason latest = StopReason::end_time;
    for (const Replication& replication : study.replications)
        latest = std::max(latest, replication.stop_reason);
    return latest;
}

}  // namespace

std::string to_json(const Study& study) {
    Json json = opening_keys(study, {}, study.interruption.value_or(latest_reason(study)));
    json["digest"] = digest_text(study.digest());
    json["fingerprint"] = digest_text(study.fingerprint());
    json["results"] = Json::object();
    json["intervals"] = Json::object();
    for (const auto& [name, estimate] : study.estimates()) {
        const double half_width = estimate.half_width.value_or(std::nan(""));  // which is written as null
        json["results"][name] = estimate.mean;
        json["intervals"][name] = {{"count", estimate.count},
                                   {"half_width", half_width},
                                   {"low", estimate.mean - half_width},
                                   {"high", estimate.mean + half_width}};
    }
    json["committed_events"] = study.committed_events();
    json["wall_seconds"] = study.wall_seconds;
    json["peak_memory_bytes"] = study.peak_memory_bytes;
    json["replications"] = Json::array();
    for (const Replication& replication : study.replications)
        json["replications"].push_back({{"seed", replication.seed},
                                        {"stop_reason", name_of(replication.stop_reason)},
                                        {"gvt", replication.gvt},
                                        {"digest", digest_text(replication.digest)},
                                        {"fingerprint", digest_text(replication.fingerprint)},
                                        {"committed_events", replication.committed_events},
                                        {"results", object_of(replication.results)}});
    return dumped(json);
}

std::string to_text(const Study& study) {
    const std::map<std::string, Estimate> estimates = study.estimates();
    const std::size_t finished = study.replications.size();
    std::string text =
        study.interruption
            ? fmt::format("{} {} after {} of {}\n", study.model, wording_of(*study.interruption), finished,
                          counted(study.wanted, "replication"))
            : fmt::format("{} finished {}\n", study.model, counted(finished, "replication"));
    std::size_t width = 12;
    for (const auto& [name, estimate] : estimates) width = std::max(width, name.size());
    const auto row = [&](std::string_view name, const std::string& value) {
        text += fmt::format("  {:{}}  {}\n", printable(name), width, value);
    };
    row("layout", counted(study.ranks, "rank") + " x " + counted(study.threads, "thread"));
    row("committed",
        fmt::format("{} in {:.3f} s", counted(study.committed_events(), "event"), study.wall_seconds));
    row("digest", digest_text(study.digest()));
    row("fingerprint", digest_text(study.fingerprint()));
    if (!estimates.empty()) text += "results: mean +/- half the 95% confidence interval\n";
    for (const auto& [name, estimate] : estimates)
        row(name,
            fmt::format("{:.7g}{}{}", estimate.mean,
                        estimate.half_width ? fmt::format(" +/- {:.4g}", *estimate.half_width) : "",
                        estimate.count < finished ? " in " + counted(estimate.count, "replication") : ""));
    return text;
}

}  // namespace weft::kernel
