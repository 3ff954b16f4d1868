// The ShardRunner's fossil collection, and all that counts only once an event has committed.
#include "kernel/timewarp/worker/shard_runner.hpp"

namespace weft::kernel {

// Commits the history that is final, as far as it lies at the tail. Unless it is to be
// `thorough`, a run waits until it can go whole.
void ShardRunner::commit(const Key& gvt, bool thorough) {
    const Key final_before = Finality::before(gvt, shard_->frontier);
    History& history = shard_->history;
    std::uint64_t committed = 0;
    std::uint64_t remote = 0;
    Time last_event = totals.last_event;
    auto index = history.entries.tail();
    for (; index != history.entries.head(); ++index) {
        if (Ring<History::Run>& runs = history.runs; !runs.empty() && runs[runs.tail()].first == index) {
            const History::Run run = runs[runs.tail()];
            const Key* const last = run.end == run.first ? nullptr : &history.entries[run.end - 1].event.key;
            const bool whole = last != nullptr && *last < final_before;
            if (last != nullptr && !whole && !thorough) break;
            runs.pop_until(runs.tail() + 1, workspace_.arena);
            if (whole) {
                committed += run.end - run.first;
                remote += run.remote_events;
                last_event = std::max(last_event, last->time);
                if (has_statistics_)
                    commit_observations(history.entries[index], history.entries[run.end - 1]);
                index = run.end - 1;
                continue;
            }
        }
        Entry& entry = history.entries[index];
        history.prefetch_for_commit(index);
        if (entry.status == Entry::Status::undone) continue;
        if (!(entry.event.key < final_before)) break;
        if (entry.status == Entry::Status::executed) [[likely]] {
            ++committed;
            remote += entry.event.is(Envelope::remote) ? 1 : 0;
            last_event = std::max(last_event, entry.event.key.time);
            if (has_statistics_) commit_observations(entry, entry);
            if (observed_ || entry.has_remark != 0 || entry.event.is(Envelope::query))
                observe_commit(entry.event, &entry);
        } else {
            shard_->queue.forget_timer(entry.event.key);
        }
        history.weight -= entry.weight;
        if (entry.saved != Entry::Saved::gap)
            workspace_.discard(entry.event);
        else if (entry.weight != 0)  // perhaps of a further copy, and the LP may never run again
            saver_.release_old(rank_.anchors[slot_of(entry.event)], final_before);
        if (entry.saved == Entry::Saved::copy) saver_.drop(entry);
    }
    shard_->kept_lists.before_pop(history, index);
    history.pop_until(index, workspace_.arena);
    cancellation_->committed(history.sent.tail());
    counters_.committed_events += committed;
    counters_.remote_events += remote;
    totals.last_event = last_event;
}

// Of these entries and all between them.
void ShardRunner::commit_observations(const Entry& first, const Entry& last) {
    const Ring<Envelope>& sent = shard_->history.sent;
    Recorder& recorder = executor_.recorder();
    const auto end = last.first_sent + last.sent_count;
    for (auto index = first.first_sent; index != end;) {
        const std::span<const Envelope> adjacent = sent.adjacent(index, end);
        for (const Envelope& note : adjacent)
            if (Observation::is(note)) recorder.commit(note);
        index += adjacent.size();
    }
}

void ShardRunner::observe_commit(const Event& event, const Entry* entry) {
    for (std::uint32_t i = 0; entry != nullptr && entry->has_remark != 0 && i < entry->sent_count; ++i)
        if (const Envelope& sent = shard_->history.sent[entry->first_sent + i];
            sent.kind() == kinds::remark && !Observation::is(sent))
            totals.note_remark(sent);
    if (event.is(Envelope::query)) totals.note_query(executor_.as_sent(event));
    if (!job_.settings.profile.empty()) profile.count(event.key.sender(), event.receiver);
    if (sampler_.counts_commits()) sampler_.note_commit(slot_of(event), event);
}

}  // namespace weft::kernel
