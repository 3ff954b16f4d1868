#include "kernel/warp/runner.hpp"

namespace weft::kernel {

namespace {

// The most that a worker's shards may hold for uncommitted events, whatever the window allows. It
// lasts a few milliseconds of the smallest events, and so outlasts a GVT round on a cluster.
constexpr std::uint64_t history_per_worker = std::uint64_t{12} << 20;
constexpr std::uint64_t least_history_per_shard = std::uint64_t{8} << 10;

std::uint64_t history_budget(const Commons& commons) {
    const std::uint64_t workers = commons.job.worker_nodes.size();
    const std::uint64_t shards = std::max<std::uint64_t>(commons.sharding.size(), workers);
    return std::max(history_per_worker * workers / shards, least_history_per_shard);
}

}  // namespace

Runner::Runner(Commons& commons, int node)
    : commons_(commons),
      placement_(commons.job.placement),
      lps_(commons.lps),
      history_budget_(history_budget(commons)),
      workspace_(commons.job.memory, node),
      executor_(commons.job, lps_, workspace_),
      saver_(lps_, workspace_.arena),
      outbox_(commons, workspace_) {}

Runner::~Runner() { mail_.release(workspace_.arena); }

void Runner::enter(ShardId shard) {
    shard_ = &commons_.shards[shard];
    first_slot_ = commons_.sharding.first_slot(shard);
    slot_count_ = commons_.sharding.first_slot(shard + 1) - first_slot_;
    shard_->mailbox.drain(mail_);
    for (const Event& event : mail_) shard_->queue.push(event, workspace_);
    mail_.clear_and_trim(workspace_.arena);
}

void Runner::leave(unsigned worker, Nanos since, const ChainReport& report) {
    const Event* const next = front();
    outbox_.flush(since);
    commons_.journal.append(executor_.effects());
    commons_.ltsf.release(worker, shard_->mailbox, next == nullptr ? no_event : next->key,
                          outbox_.lowerings(), report);
    outbox_.lowerings().clear();
}

ChainReport Runner::run_chain(const Claim& claim) {
    const Counters before = standing_.counters;
    make_room(claim.gvt);
    ChainReport report;
    Key reached = claim.gvt;
    for (std::uint32_t left = claim.chain; left > 0 && shard_->history.bytes() < history_budget_; --left) {
        const Event* const next = front();
        if (next == nullptr || is_halt(*next)) break;
        if (!claim.horizon.admits(next->key)) {
            if (next->key.time < commons_.job.end()) report.refused = Lead::of(next->key, claim.gvt);
            break;
        }
        const Event event = *next;
        shard_->queue.pop();
        if (const Event* const soon = shard_->queue.ahead(LpTable::prefetch_distance))
            lps_.prefetch(placement_.slot_of(soon->receiver));
        Lp& lp = lp_of(event);
        if (event.key.time <= lp.last_time && roll_back(lp, event.key))
            ++standing_.counters.primary_rollbacks;
        execute(event, lp);
        reached = event.key;
    }
    report.processed = standing_.counters.processed_events - before.processed_events;
    report.rolled_back = standing_.counters.rolled_back_events - before.rolled_back_events;
    report.reached = Lead::of(reached, claim.gvt);
    return report;
}

// The earliest event that is not an anti-message or the twin of one.
inline const Event* Runner::front() {
    while (true) {
        const Event* const next = shard_->queue.front(workspace_);
        if (next == nullptr || next->is(Envelope::positive)) [[likely]]
            return next;
        annihilate();
    }
}

// The twin of the anti-message at the front is right behind it, or is once its LP has rolled back.
void Runner::annihilate() {
    Ladder& queue = shard_->queue;
    const Event anti = *queue.front(workspace_);
    queue.pop();
    const Event* twin = queue.front(workspace_);
    if (twin == nullptr || !anti.cancels(*twin)) {
        roll_back(lp_of(anti), anti.key);
        ++standing_.counters.secondary_rollbacks;
        twin = queue.front(workspace_);
        if (twin == nullptr || !anti.cancels(*twin))
            throw std::logic_error("a fault in Weft: an anti-message has no twin");
    }
    workspace_.discard(*twin);
    queue.pop();
}

inline void Runner::execute(const Event& event, Lp& lp) {
    if (shard_->timers.contains(event)) [[unlikely]] {
        log(event, lp, Entry::Status::skipped);
        return;
    }
    Entry& entry = log(event, lp, Entry::Status::executed);
    saver_.save(lp, entry);
    record_and_send(executor_.run(event, lp), entry);
    shard_->history.weight += entry.weight;
    ++standing_.counters.processed_events;
}

inline Entry& Runner::log(const Event& event, Lp& lp, Entry::Status status) {
    History& history = shard_->history;
    const auto index = history.entries.head();
    Entry& entry = history.entries.push(workspace_.arena);
    entry.event = event;
    entry.status = status;
    entry.owns_state = false;
    entry.weight = 0;
    entry.first_sent = history.sent.head();
    entry.sent_count = 0;
    entry.previous_time = std::exchange(lp.last_time, event.key.time);
    entry.previous_entry = std::exchange(lp.last_entry, index);
    return entry;
}

inline void Runner::record_and_send(std::span<const Event> sent, Entry& entry) {
    for (const Event& event : sent) {
        if (event.kind() == kinds::cancel && !shard_->timers.cancel(event.key, entry.event.key)) continue;
        shard_->history.sent.push(workspace_.arena) = event;
        ++entry.sent_count;
        if (event.owns_box()) [[unlikely]]
            entry.weight = Entry::clip(entry.weight + event.box()->size);
        if (!is_note(event)) [[likely]]
            send(event);
    }
}

inline void Runner::send(const Event& event) {
    const Slot slot = placement_.slot_of(event.receiver);
    if (slot - first_slot_ < slot_count_)
        shard_->queue.push(event, workspace_);
    else
        outbox_.add(event, slot);
}

// Undoes the LP's events from `to` on, newest first, and says whether there were any.
bool Runner::roll_back(Lp& lp, const Key& to) {
    History& history = shard_->history;
    Entry* entry = history.latest_from(lp, to);
    if (entry == nullptr) return false;
    for (; entry != nullptr; entry = history.latest_from(lp, to)) {
        if (entry->status == Entry::Status::executed) {
            saver_.restore(lp, *entry);
            ++standing_.counters.rolled_back_events;
        }
        for (std::uint32_t i = 0; i < entry->sent_count; ++i) unsend(history.sent[entry->first_sent + i]);
        shard_->queue.push(entry->event, workspace_);
        history.weight -= std::exchange(entry->weight, 0);
        entry->status = Entry::Status::undone;
        lp.last_time = entry->previous_time;
        lp.last_entry = entry->previous_entry;
    }
    lp.info += Lp::one_rollback;
    return true;
}

void Runner::unsend(const Envelope& sent) {
    if (sent.kind() == kinds::cancel) {
        shard_->timers.revive(sent.key);
    } else if (sent.kind() == kinds::effect) {
        executor_.effects().push_back({sent.key, sent.receiver, true});
    } else {
        send({{sent.key, sent.receiver, sent.tag & ~Envelope::positive}, {}});
        ++standing_.counters.anti_messages;
    }
}

void Runner::commit(const Key& gvt) {
    History& history = shard_->history;
    const bool profiled = !commons_.job.settings.profile.empty();
    std::uint64_t committed = 0;
    std::uint64_t remote = 0;
    Time last_event = standing_.last_event;
    auto index = history.entries.tail();
    for (; index != history.entries.head(); ++index) {
        Entry& entry = history.entries[index];
        if (entry.status == Entry::Status::undone) continue;
        if (!(entry.event.key < gvt)) break;
        if (entry.status == Entry::Status::executed) [[likely]] {
            ++committed;
            if (profiled) tally_.traffic().count(entry.event.key.sender(), entry.event.receiver);
            remote += entry.event.is(Envelope::remote) ? 1 : 0;
            last_event = std::max(last_event, entry.event.key.time);
        }
        if (entry.owns_state) saver_.drop(entry);
        history.weight -= entry.weight;
        workspace_.discard(entry.event);
    }
    history.sent.pop_until(
        index == history.entries.head() ? history.sent.head() : history.entries[index].first_sent,
        workspace_.arena);
    history.entries.pop_until(index, workspace_.arena);
    standing_.counters.committed_events += committed;
    standing_.counters.remote_events += remote;
    standing_.last_event = last_event;
    shard_->timers.purge(shard_->queue, gvt, workspace_);
}

// A full history whose oldest entry is later than the next event would never empty, for GVT cannot
// pass that event. Undoing that entry (Jefferson's cancelback) lets the earliest event always run.
void Runner::make_room(const Key& gvt) {
    History& history = shard_->history;
    for (commit(gvt); history.bytes() >= history_budget_; commit(gvt)) {
        const Event* const next = front();
        const Entry& oldest = history.entries[history.entries.tail()];
        if (oldest.status == Entry::Status::undone) continue;
        if (next == nullptr || oldest.event.key < next->key) return;
        roll_back(lp_of(oldest.event), Key(oldest.event.key));
    }
}

void Runner::start_lps() {
    for (Slot slot = first_slot_; slot < first_slot_ + slot_count_; ++slot) {
        for (const Event& event : executor_.start(slot)) {
            if (event.kind() == kinds::cancel) shard_->timers.cancel(event.key, Key::at(0));
            if (!is_note(event)) send(event);
        }
    }
}

void Runner::settle(const Key& gvt) {
    const Ring<Entry>& entries = shard_->history.entries;
    for (auto index = entries.tail(); index != entries.head(); ++index)
        if (entries[index].status != Entry::Status::undone) roll_back(lp_of(entries[index].event), gvt);
    commit(gvt);
}

void Runner::note_front(const Key& gvt) {
    const Event* next = front();
    for (; next != nullptr && shard_->timers.contains(*next); next = front()) {
        workspace_.discard(*next);
        shard_->queue.pop();
    }
    tally_.note_front(next, gvt, standing_);
}

void Runner::finish_lps(Time now) {
    tally_.finish(commons_.job, lps_, first_slot_, first_slot_ + slot_count_, now);
}

void Runner::dispose() {
    commit(no_event);
    lps_.destroy(first_slot_, first_slot_ + slot_count_, workspace_.arena);
    // Arenas go back to the system whole.
    if (commons_.job.memory.allocator() == numa::Allocator::arena) return;
    shard_->queue.release(workspace_, [this](const Event& event) { workspace_.discard(event); });
    shard_->history.entries.release(workspace_.arena);
    shard_->history.sent.release(workspace_.arena);
    shard_->mailbox.contents().release(workspace_.arena);
}

}  // namespace weft::kernel
