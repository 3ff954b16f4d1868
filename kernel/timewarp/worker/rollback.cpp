// The ShardRunner's way back: stragglers, anti-messages and cancelback.
#include "kernel/timewarp/worker/shard_runner.hpp"

namespace weft::kernel {

// `straggler` is not later than the LP's last event, though at the same time it may still be in order.
void ShardRunner::straggle(const Event& straggler, Lp& lp) {
    if (straggler.is(Envelope::query) ||
        shard_->history.latest_from(lp, straggler.receiver, straggler.key) == nullptr)
        return;
    ++counters_.primary_rollbacks;
    blame(straggler.key, roll_back(straggler.receiver, straggler.key));
}

// The twin of the anti-message at the front is right behind it, or is once its LP has rolled back.
void ShardRunner::annihilate() {
    PendingEvents& queue = shard_->queue;
    const Event anti = *queue.front(workspace_);
    queue.pop();
    queue.count_anti_messages(-1);
    const auto twin = [&] {
        const Event* const next = queue.front(workspace_);
        return next != nullptr && anti.cancels(*next) ? next : nullptr;
    };
    if (twin() == nullptr) {
        if (anti.is(Envelope::query)) {
            withdraw(anti, lp_of(anti));
        } else {
            ++counters_.secondary_rollbacks;
            blame(anti.key, roll_back(anti.receiver, anti.key));
        }
        if (twin() == nullptr) throw std::logic_error("a fault in Weft: an anti-message has no twin");
    }
    workspace_.discard(*twin());
    queue.pop();
    // A replacement with the same key may yet send what the twin had, and holds GVT back until it runs.
    const Event* const next = queue.front(workspace_);
    const bool replaced = next != nullptr && next->key == anti.key && next->receiver == anti.receiver &&
                          (next->tag & (Envelope::timer | Envelope::query)) == 0;
    if (!replaced) cancellation_->passed(anti);
}

// A range takes effect on arrival, while all that it covers is here and nothing that replaces it is.
void ShardRunner::cancel_range(const SentRange& range) {
    const History& history = shard_->history;
    std::vector<SentRange>& ranges = router_.own_ranges();
    for (ranges.push_back(range); !ranges.empty();) {
        const SentRange next = ranges.back();
        ranges.pop_back();
        const Lp& lp = lps_[placement_.slot_of(next.receiver)];
        std::optional<Key> earliest_run;
        for (const Entry* entry = history.latest_from(lp, next.receiver, next.earliest); entry != nullptr;
             entry = history.previous_from(*entry, next.earliest))
            if (next.covers(entry->event)) earliest_run = entry->event.key;
        if (earliest_run) {
            ++counters_.secondary_rollbacks;
            blame(next.earliest, undo(next.receiver, *earliest_run));
        }
        shard_->queue.remove(next, workspace_, [this](const Event& event) {
            if (!event.is(Envelope::positive)) shard_->queue.count_anti_messages(-1);
            workspace_.discard(event);
        });
    }
}

// A full history whose oldest entry is later than the next event would never empty, for GVT cannot
// pass that event. Undoing that entry (Jefferson's cancelback) lets the earliest event always run.
void ShardRunner::make_room(const Key& gvt, std::uint64_t budget) {
    if (shard_->queue.is_untidy()) sweep(gvt, false);
    const History& history = shard_->history;
    for (commit(gvt, false); history.bytes() >= budget; commit(gvt)) {
        const Event* const next = front();
        const Entry& oldest = history.entries[history.entries.tail()];
        if (oldest.status == Entry::Status::undone ||
            oldest.event.key < Finality::before(gvt, shard_->frontier))
            continue;
        if (next == nullptr || oldest.event.key < next->key) return;
        roll_back(oldest.event.receiver, Key(oldest.event.key));
    }
}

std::uint64_t ShardRunner::roll_back(LpId id, const Key& to) {
    const std::uint64_t undone = undo(id, to);
    if (std::vector<SentRange>& ranges = router_.own_ranges(); !ranges.empty()) {
        const SentRange last = ranges.back();
        ranges.pop_back();
        cancel_range(last);
    }
    return undone;
}

// Undoes the LP's events from `to` on, latest first, and says how many there were.
std::uint64_t ShardRunner::undo(LpId id, const Key& to) {
    Lp& lp = lps_[placement_.slot_of(id)];
    const History& history = shard_->history;
    const std::uint64_t before = counters_.rolled_back_events;
    if (history.latest_from(lp, id, to) == nullptr) return 0;
    if (to < shard_->frontier) throw std::logic_error("a fault in Weft: a rollback reaches a final event");
    bool gap = false;
    while (Entry* const entry = history.latest_from(lp, id, to)) {
        lp.core.stamp = entry->core.stamp;
        if (entry->status == Entry::Status::executed && !entry->event.is(Envelope::query)) {
            gap = entry->saved == Entry::Saved::gap;
            saver_.restore(lp, slot_of(entry->event), *entry);
        }
        take_back(*entry, lp.last_entry);
        lp.last_time = entry->previous_time;
        lp.last_entry = entry->previous_entry;
    }
    if (gap) saver_.coast(lp, placement_.slot_of(id));
    cancellation_->rollback_ends();
    reincarnate(lp);
    return counters_.rolled_back_events - before;
}

// The shard may be about to run one more event, which gets the last incarnation to itself.
void ShardRunner::reincarnate(Lp& lp) {
    const std::uint32_t last = job_.last_incarnation << Envelope::incarnation_shift;
    if (lp.incarnation() != last) lp.info += Lp::one_rollback;
    if (lp.incarnation() != last) return;
    shard_->needs_renumbering = true;
    burst_ = 0;
    rank_.needs_renumbering.update(true);
}

// Cancels all that the entry's event did outside its LP, and puts the event back in the queue.
void ShardRunner::take_back(Entry& entry, Ring<Entry>::Index own_index) {
    History& history = shard_->history;
    history.break_run_at(own_index);
    run_is_plain_ &= own_index - run_.first >= history.entries.head() - run_.first;
    for (auto index = entry.first_sent; index != entry.first_sent + entry.sent_count; ++index) {
        const Envelope& sent = history.sent[index];
        if (sent.kind() == kinds::cancel)
            shard_->queue.revive_timer(sent.key, entry.event.key);
        else if (sent.kind() == kinds::effect)
            executor_.effects().push_back({sent.key, sent.receiver, true});
        else if (sent.kind() == kinds::range)
            cancel_broadcast(sent, history.sent[++index]);
        else if (sent.kind() != kinds::remark)
            cancellation_->unsend(entry, index);
    }
    for (auto index = entry.first_sent + entry.sent_count; has_statistics_ && index-- != entry.first_sent;)
        if (const Envelope& note = history.sent[index];
            Observation::is(note) && note.is(Observation::of_level))
            lps_.statistics.take_back(slot_of(entry.event), note);
    shard_->queue.push(entry.event, workspace_);
    history.weight -= std::exchange(entry.weight, 0);
    counters_.rolled_back_events += entry.status == Entry::Status::executed ? 1 : 0;
    entry.status = Entry::Status::undone;
}

// At once, whatever the policy, from the two notes that broadcast() left.
void ShardRunner::cancel_broadcast(const Envelope& note, const Envelope& head) {
    router_.broadcast(
        {anti_message_for({head.key, head.receiver, static_cast<std::uint32_t>(note.key.stamp)}),
         static_cast<LpId>(note.key.tie)});
}

void ShardRunner::blame(const Key& cause, std::uint64_t undone) {
    if (job_.detailed && undone != 0) rollback_causes.count(cause.sender(), 0, undone);
}

}  // namespace weft::kernel
