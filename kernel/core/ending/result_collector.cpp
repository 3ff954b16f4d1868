#include "kernel/core/ending/result_collector.hpp"

#include <fmt/format.h>

#include "kernel/core/ending/finish_rows.hpp"
#include "kernel/core/job/memory_guard.hpp"

namespace weft::kernel {

namespace {

std::vector<std::string> warnings_about(const Blueprint& model, const RunTotals& totals) {
    std::vector<std::string> warnings;
    const Counters& counters = totals.counters;
    if (counters.rolled_back_faults != 0)
        warnings.push_back(
            fmt::format("speculative events crashed or did not return, and were rolled back ({} in all). "
                        "They had run ahead "
                        "of events that they depend on, so the answer is not affected",
                        counters.rolled_back_faults));
    if (const auto& [time, lp, delay] = totals.first_vanished; lp < model.lp_count && time != never)
        warnings.push_back(
            fmt::format("delays vanish beside the time, and count as zero: first LP {} ({}) at time {} used "
                        "a delay of {}, "
                        "where times are {} apart (events affected: {}). Count time from a later origin, or "
                        "in larger steps",
                        lp, model.lp_types[model.group_of(static_cast<LpId>(lp)).type].tag->name(), time,
                        delay, std::nextafter(time, never) - time, counters.vanished_delays));
    return warnings;
}

// A result counts by its text, which is the same for every NaN but for its sign.
std::uint64_t fingerprint_of(const Outcome& outcome, std::uint64_t output) {
    Bytes bytes = comm::to_bytes(std::array{outcome.digest, output});
    for (const auto& [name, value] : outcome.results) {
        comm::put_text(bytes, name);
        comm::put_text(bytes, std::isnan(to_number(value)) ? "nan" : to_text(value));
    }
    return hash_bytes(bytes);
}

comm::Task<StatisticsStore> merge_ranks(comm::Communicator& ranks, const StatisticsStore& mine) {
    const comm::Communicator::Combine combine = [](Bytes& left, ByteView right) {
        StatisticsStore both;
        both.merge(left);
        both.merge(right);
        left = both.encode();
    };
    const Bytes encoded = co_await ranks.all_reduce(mine.encode(), combine);
    StatisticsStore all;
    all.merge(encoded);
    co_return all;
}

}  // namespace

void PauseState::merge(const PauseState& other) {
    events_left |= other.events_left;
    failed |= other.failed;
    unsavable |= other.unsavable;
    over_limit = std::max(over_limit, other.over_limit);
}

Outcome outcome_at(const Job& job, const Key& gvt, const RunTotals& totals, const PauseState& pause_state,
                   std::optional<StopReason> interruption) {
    Outcome outcome;
    outcome.counters = totals.counters;
    outcome.digest = totals.query_digest;
    outcome.fingerprint = totals.output_digest + hash_bytes(comm::as_bytes(job.model.output_header));
    outcome.warnings = warnings_about(job.model, totals);
    if (gvt.is_just_after() && (!is_sent_ahead(gvt) || gvt.time < job.end())) {
        outcome.stop_reason = StopReason::model;
        outcome.gvt = end_by(gvt);
    } else if (!job.ends_at(gvt)) {
        outcome.stop_reason = interruption.value_or(StopReason::request);
        outcome.gvt = gvt.time;
        outcome.level = !(gvt < totals.frontier);
        if (!outcome.level)
            outcome.warnings.push_back(fmt::format(
                "the run has no results at time {}, since some LPs have run on to time {} for good", gvt.time,
                totals.frontier.time));
        if (pause_state.over_limit != 0)
            outcome.failure = MemoryGuard::complaint(job, pause_state.over_limit, gvt.time);
    } else if (pause_state.events_left) {
        outcome.stop_reason = StopReason::end_time;
        outcome.gvt = job.end();
    } else {
        outcome.stop_reason = StopReason::no_events;
        outcome.gvt = totals.last_event;
    }
    return outcome;
}

void ResultCollector::note_front(const Event* front, const Key& gvt, PauseState& pause_state) {
    if (front == nullptr) return;
    pause_state.events_left = true;
    if (front->kind() != kinds::failure) return;
    pause_state.unsavable = true;
    if (front->key != gvt) return;
    pause_state.failed = true;
    fail(front->receiver, comm::as_text(front->box()->bytes()));
}

void ResultCollector::finish(const LocalModel& local, LpTable& lps, Executor& executor, Slot first, Slot last,
                             const Outcome& outcome) {
    const Placement& placement = local.placement;
    for (Slot slot = first; slot < last; ++slot) digest_ += mix(lps[slot].core.digest, placement.lp_at(slot));
    if (!outcome.level) return;
    Recorder& recorder = executor.recorder();
    FinishRows rows(local, complaints_);
    results_.pass_findings_to(&rows);
    executor.finish(
        first, last, results_, outcome.gvt, outcome.stop_reason == StopReason::no_events,
        [&](Slot slot) {
            recorder.close_levels(slot, outcome.gvt);
            rows.enter(slot, recorder, executor.trap());
        },
        [this](LpId lp, const std::string& message) { fail(lp, message); });
    results_.pass_findings_to(nullptr);
    const Figures figures(local.model, local.statistics, outcome.gvt);
    for (Slot slot = first; local.write_per_lp && slot < last; ++slot) {
        rows.enter(slot, recorder, executor.trap());
        rows.add_per_lp(figures.per_lp_row(lps.statistics, slot, placement.lp_at(slot)));
    }
    rows_digest_ += rows.digest();
    comm::append(rows_, rows.take_records());
}

void ResultCollector::absorb(ResultCollector& other) {
    merge(other.encode());
    comm::append(rows_, std::exchange(other.rows_, {}));
}

void ResultCollector::fail(LpId lp, std::string_view message) {
    if (message.empty() || (!failure_.empty() && failed_lp_ < lp)) return;
    failed_lp_ = lp;
    failure_ = message;
}

Bytes ResultCollector::encode() const {
    Bytes bytes;
    comm::put(bytes, digest_);
    comm::put(bytes, rows_digest_);
    comm::put(bytes, failed_lp_);
    comm::put_text(bytes, failure_);
    for (const Complaints& complaints : complaints_) complaints.encode(bytes);
    comm::append(bytes, results_.encode());
    return bytes;
}

void ResultCollector::merge(ByteView encoded) {
    comm::Reader reader(encoded);
    digest_ += reader.get<std::uint64_t>();
    rows_digest_ += reader.get<std::uint64_t>();
    const auto lp = reader.get<LpId>();
    fail(lp, reader.text());
    for (Complaints& complaints : complaints_) complaints.merge(reader);
    try {
        results_.merge(reader.rest());
    } catch (const std::logic_error& error) {
        fail(0, error.what());
    }
}

// Every rank does this alike, with all that the LPs came to.
void ResultCollector::derive(const Job& job, const StatisticsStore& statistics, Outcome& outcome) {
    FinishRows rows(job, complaints_);
    rows.enter_conclusion(statistics);
    if (job.statistics.whole && !job.model.statistics.empty()) {
        const Figures figures(job.model, job.statistics, outcome.gvt);
        figures.add_results(statistics, results_);
        outcome.statistics = figures.outlines(statistics);
        if (job.ranks.rank() == 0) outcome.series = figures.series(statistics, StatisticsPlan::series);
        if (outcome.gvt == job.end()) outcome.batches = figures.batches(statistics);
        const bool to_the_end = outcome.stop_reason <= StopReason::no_events && job.end() != never;
        figures.output_rows(statistics, to_the_end ? std::nextafter(job.end(), 0.0) : outcome.gvt,
                            [&rows](std::string_view line) { rows.output(line); });
        for (const std::string& warning : figures.warnings()) outcome.warnings.push_back(warning);
    }
    results_.pass_findings_to(&rows);
    if (job.model.conclude) job.model.conclude(results_);
    results_.pass_findings_to(nullptr);
    rows_digest_ += rows.digest();
    comm::append(rows_, rows.take_records());
}

comm::Task<> ResultCollector::conclude(const Job& job, const Traffic& traffic,
                                       const StatisticsStore& statistics, Outcome& outcome) {
    const comm::Communicator::Combine combine = [](Bytes& left, ByteView right) {
        ResultCollector both;
        both.merge(left);
        both.merge(right);
        left = both.encode();
    };
    const Bytes encoded = co_await job.ranks.all_reduce(encode(), combine);
    ResultCollector all;
    all.merge(encoded);
    if (job.write_output || job.write_rows || job.write_per_lp)
        all.rows_ = co_await job.ranks.gather(std::move(rows_));
    StatisticsStore of_all_ranks;
    if (job.ranks.size() > 1 && !job.model.statistics.empty())
        of_all_ranks = co_await merge_ranks(job.ranks, statistics);
    try {
        if (outcome.level && all.failure_.empty())
            all.derive(job, job.ranks.size() > 1 ? of_all_ranks : statistics, outcome);
    } catch (...) {
        all.fail(0, "deriving the results: " + current_failure());
    }
    if (const std::string text = all.complaints_[0].text(); !text.empty()) outcome.warnings.push_back(text);
    if (all.failure_.empty()) all.failure_ = all.complaints_[1].text();
    if (job.ranks.rank() == 0 && all.failure_.empty()) FinishRows::write_out(job, all.rows_);
    outcome.digest += all.digest_;
    outcome.results = all.results_.values();
    outcome.fingerprint = fingerprint_of(outcome, outcome.fingerprint + all.rows_digest_);
    if (outcome.failure.empty()) outcome.failure = all.failure_;
    if (!job.settings.profile.empty()) outcome.traffic = co_await gather_flows(job.ranks, traffic);
}

comm::Task<std::vector<Flow>> gather_flows(comm::Communicator& ranks, const Traffic& mine) {
    const Bytes bytes = co_await ranks.gather(mine.encode());
    Traffic all;
    all.merge(bytes);
    co_return all.flows();
}

}  // namespace weft::kernel
