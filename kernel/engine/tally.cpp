#include "kernel/engine/tally.hpp"

#include <fmt/core.h>

#include "kernel/engine/executor.hpp"
#include "kernel/engine/memory_guard.hpp"

namespace weft::kernel {

void Census::merge(const Census& other) {
    standing.merge(other.standing);
    events_left |= other.events_left;
    failed |= other.failed;
    over_limit = std::max(over_limit, other.over_limit);
}

Outcome outcome_at(const Job& job, const Key& gvt, const Census& census,
                   std::optional<StopReason> interruption) {
    Outcome outcome;
    outcome.counters = census.standing.counters;
    outcome.digest = census.standing.query_digest;
    if (gvt.is_just_after()) {
        outcome.stop_reason = StopReason::model;
        outcome.gvt = gvt.time;
    } else if (!job.ends_at(gvt)) {
        outcome.stop_reason = interruption.value_or(StopReason::request);
        outcome.gvt = gvt.time;
        if (census.over_limit != 0)
            outcome.failure = MemoryGuard::complaint(job, census.over_limit, gvt.time);
    } else if (census.events_left) {
        outcome.stop_reason = StopReason::end_time;
        outcome.gvt = job.end();
    } else {
        outcome.stop_reason = StopReason::no_events;
        outcome.gvt = census.standing.last_event;
    }
    return outcome;
}

void Tally::note_front(const Event* front, const Key& gvt, Census& census) {
    if (front == nullptr) return;
    census.events_left = true;
    if (front->key == gvt && front->kind() == kinds::failure) {
        census.failed = true;
        fail(front->receiver, comm::as_text(front->box()->bytes()));
    }
}

void Tally::finish(const Job& job, const LpTable& lps, Slot first, Slot last, Time now) {
    for (Slot slot = first; slot < last; ++slot) {
        const LpId id = job.placement.lp_at(slot);
        Lp& lp = lps[slot];
        const detail::LpType& type = *lps.traits(lp).type;
        digest_ += mix(lp.core.digest, id);
        try {
            type.finish(lps.state(lp), results_, View(job.model.shared, job.model.lp_count, id, now));
        } catch (...) {
            fail(id, fmt::format("LP {} ({}) at time {}, finishing: {}", id, type.tag->name(), now,
                                 current_failure()));
        }
    }
}

void Tally::fail(LpId lp, std::string_view message) {
    if (message.empty() || (!failure_.empty() && failed_lp_ < lp)) return;
    failed_lp_ = lp;
    failure_ = message;
}

Bytes Tally::encode() const {
    Bytes bytes;
    comm::put(bytes, digest_);
    comm::put(bytes, failed_lp_);
    comm::put_text(bytes, failure_);
    comm::append(bytes, results_.encode());
    return bytes;
}

void Tally::merge(ByteView encoded) {
    comm::Reader reader(encoded);
    digest_ += reader.get<std::uint64_t>();
    const auto lp = reader.get<LpId>();
    fail(lp, reader.text());
    try {
        results_.merge(reader.rest());
    } catch (const std::logic_error& error) {
        fail(0, error.what());
    }
}

comm::Task<> Tally::conclude(const Job& job, const Traffic& traffic, Outcome& outcome) const {
    const comm::Communicator::Combine combine = [](Bytes& left, ByteView right) {
        Tally both;
        both.merge(left);
        both.merge(right);
        left = both.encode();
    };
    const Bytes encoded = co_await job.ranks.all_reduce(encode(), combine);
    Tally all;
    all.merge(encoded);
    try {
        if (all.failure_.empty() && job.model.conclude) job.model.conclude(all.results_);
    } catch (...) {
        all.fail(0, "deriving the results: " + current_failure());
    }
    outcome.digest += all.digest_;
    outcome.results = all.results_.values();
    if (outcome.failure.empty()) outcome.failure = all.failure_;
    if (job.settings.profile.empty()) co_return;
    const Bytes flows = co_await job.ranks.gather(traffic.encode());
    Traffic merged;
    merged.merge(flows);
    outcome.traffic = merged.flows();
}

}  // namespace weft::kernel
