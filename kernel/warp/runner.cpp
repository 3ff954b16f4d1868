#include "kernel/warp/runner.hpp"

namespace weft::kernel {

namespace {

bool needs_policies(const Settings& settings) {
    return settings.state_period > 1 || settings.send == SendPolicy::immediate ||
           settings.cancellation == CancellationPolicy::lazy;
}

}  // namespace

Runner::Runner(Commons& commons, unsigned worker)
    : commons_(commons),
      job_(commons.job),
      placement_(job_.placement),
      lps_(commons.lps),
      worker_(worker),
      by_policy_(needs_policies(job_.settings)),
      workspace_(job_.memory, job_.worker_nodes[worker]),
      executor_(job_, lps_, workspace_, worker),
      saver_(job_, lps_, commons.anchors, executor_, workspace_, counters_),
      router_(commons, workspace_, counters_),
      cancellation_(make_cancellation(job_.settings.cancellation, router_, workspace_, counters_)),
      sampler_(commons.loads, job_, worker),
      observed_(!job_.settings.profile.empty() || sampler_.counts_commits()) {}

Runner::~Runner() { mail_.release(workspace_.arena); }

void Runner::turn_to(ShardId shard) {
    shard_ = &commons_.shards[shard];
    router_.enter(*shard_, commons_.sharding.first_slot(shard), commons_.sharding.first_slot(shard + 1));
}

void Runner::enter(ShardId shard) {
    turn_to(shard);
    shard_->mailbox.drain(mail_);
    for (const Event& event : mail_) {
        if (!event.is(Envelope::positive)) [[unlikely]] {
            if (event.kind() == kinds::range) {
                cancel_range(Router::range_in(event));
                continue;
            }
            shard_->queue.count_anti_messages(1);
        }
        shard_->queue.push(event, workspace_);
    }
    mail_.clear_and_trim(workspace_.arena);
}

void Runner::run_chain(const Claim& claim, ChainReport& report) {
    const std::uint64_t processed = counters_.processed_events;
    const std::uint64_t budget = commons_.history_budget.load(std::memory_order_relaxed);
    saver_.set_event_cost(claim.event_cost);
    sampler_.set_event_cost(claim.event_cost);
    make_room(claim.gvt, budget);
    const Time safe_before = commons_.safe_before(claim.gvt);
    Key reached = claim.gvt;
    for (std::uint32_t left = claim.chain; left > 0 && shard_->history.bytes() < budget; --left) {
        const Event* const next = front();
        if (next == nullptr || is_halt(*next)) break;
        if (!claim.horizon.admits(next->key)) {
            if (next->key.time < job_.end()) report.refused = Lead::of(next->key, claim.gvt);
            break;
        }
        const Event event = *next;
        shard_->queue.pop();
        if (const Event* const soon = shard_->queue.ahead(LpTable::prefetch_distance))
            lps_.prefetch(slot_of(*soon));
        Lp& lp = lp_of(event);
        if (event.key.time <= lp.last_time) straggle(event, lp);
        const bool safe = event.key.time < safe_before;
        sampler_.is_due() ? execute_timed(event, lp, safe) : execute(event, lp, safe);
        reached = event.key;
    }
    executor_.rest();
    // Keys rise within a chain, so this may be a little late but is never early.
    if (safe_before > claim.gvt.time)
        irrevocable_ = std::max(irrevocable_, std::min(reached, Key::at(safe_before)));
    report.processed += counters_.processed_events - processed;
    report.reached = Lead::of(reached, claim.gvt);
}

void Runner::leave(Holding& holding) {
    const Event* const next = front();
    holding.mailbox = &shard_->mailbox;
    holding.front = next == nullptr ? no_event : next->key;
}

std::vector<Lowering>& Runner::flush(Nanos since) {
    router_.outbox().flush(since);
    commons_.journal.append(executor_.effects());
    return router_.outbox().lowerings();
}

inline void Runner::execute(const Event& event, Lp& lp, bool safe) {
    const LpTable::Traits& traits = lps_.traits(lp);
    if (by_policy_ || traits.has_undo || (event.tag & (Envelope::timer | Envelope::query)) != 0)
        [[unlikely]] {
        execute_by_policy(event, lp, safe);
        return;
    }
    if (safe) {
        execute_for_good(event, lp);
        return;
    }
    Entry& entry = shard_->history.log(event, lp.last_time, lp.last_entry, workspace_.arena);
    if (traits.small && commons_.anchors.empty()) [[likely]] {
        StateSaver::save_small(lp, entry);
        ++counters_.saved_states;
    } else {
        saver_.save(lp, slot_of(event), entry);
    }
    record_and_send(executor_.run(event, lp), entry);
}

inline void Runner::record_and_send(Executor::Sent sent, Entry& entry) {
    History& history = shard_->history;
    for (Event& event : sent) {
        if (event.kind() == kinds::cancel && !shard_->queue.cancel_timer(event.key, entry.event.key))
            continue;
        const bool fresh = !by_policy_ || cancellation_->must_send(entry, event);
        history.sent.push(workspace_.arena) = event;
        ++entry.sent_count;
        if (event.owns_box()) [[unlikely]]
            entry.add_weight(event.box()->size);
        if (is_note(event)) [[unlikely]] {
            if (event.kind() == kinds::effect) entry.add_weight(executor_.effects().back().bytes());
        } else if (fresh) {
            router_.send(event);
        }
    }
    history.weight += entry.weight;
    ++counters_.processed_events;
}

void Runner::execute_timed(const Event& event, Lp& lp, bool safe) {
    const Nanos began = job_.clock();
    execute(event, lp, safe);
    sampler_.note_time(slot_of(event), event, job_.clock() - began);
}

void Runner::execute_by_policy(const Event& event, Lp& lp, bool safe) {
    const Slot slot = slot_of(event);
    // A query may be safe and yet late; and lazy cancellation has to see what an event sends again.
    const bool needs_history = (event.is(Envelope::query) && event.key.time <= lp.last_time) ||
                               job_.settings.cancellation == CancellationPolicy::lazy;
    if (safe && !needs_history) {
        shard_->queue.is_cancelled_timer(event) ? workspace_.discard(event) : execute_for_good(event, lp);
    } else if (event.is(Envelope::query)) {
        answer(event, lp);
    } else {
        Entry& entry = shard_->history.log(event, lp.last_time, lp.last_entry, workspace_.arena);
        if (shard_->queue.is_cancelled_timer(event)) {
            entry.status = Entry::Status::skipped;
            entry.saved = Entry::Saved::unchanged;
        } else if (saver_.save(lp, slot, entry); entry.saved != Entry::Saved::memo) {
            record_and_send(executor_.run(event, lp), entry);
        } else {
            record_and_send(executor_.run_with(event, lp, lps_.state(lp)), entry);
            saver_.keep_memo(entry);
        }
    }
    if (by_policy_) cancellation_->passed(event);
    if (job_.settings.send == SendPolicy::immediate) {
        std::vector<Lowering>& lowerings = flush({});
        commons_.ltsf->lower(worker_, lowerings);
        lowerings.clear();
    }
}

// A query (Sokol, Weissman and Mutchler, 1991, section 2.3) saves no state. A late one reads the state
// that the next change saved, and slips into the LP's history where it belongs, so that only a change
// before it makes it run again.
void Runner::answer(const Event& query, Lp& lp) {
    History& history = shard_->history;
    void* state = lps_.state(lp);
    Entry* next = nullptr;
    bool late = false;
    for (Entry* entry = history.latest_from(lp, query.key); entry != nullptr;
         entry = history.previous_from(*entry, query.key)) {
        next = entry;
        if (entry->saved == Entry::Saved::unchanged) continue;
        state = StateSaver::state_in(*entry);
        late = true;
    }
    Entry& entry = next == nullptr
                       ? history.log(query, lp.last_time, lp.last_entry, workspace_.arena)
                       : history.log(query, next->previous_time, next->previous_entry, workspace_.arena);
    entry.saved = Entry::Saved::unchanged;
    counters_.late_queries += late ? 1 : 0;
    record_and_send(executor_.run_with(query, lp, state), entry);
}

// An event that nothing can roll back needs no saved state, and commits at once.
inline void Runner::execute_for_good(const Event& event, Lp& lp) {
    if (!commons_.anchors.empty()) commons_.anchors[slot_of(event)].distance = 0;
    send_for_good(executor_.run(event, lp), event.key);
    ++counters_.processed_events;
    ++counters_.committed_events;
    counters_.remote_events += event.is(Envelope::remote) ? 1 : 0;
    logbook_.standing.last_event = std::max(logbook_.standing.last_event, event.key.time);
    if (observed_ || event.is(Envelope::query)) observe_commit(event);
    workspace_.discard(event);
}

// Fossil collection: commits the history before `gvt`, as far as it lies at the tail.
void Runner::commit(const Key& gvt) {
    History& history = shard_->history;
    std::uint64_t committed = 0;
    std::uint64_t remote = 0;
    Time last_event = logbook_.standing.last_event;
    auto index = history.entries.tail();
    for (; index != history.entries.head(); ++index) {
        Entry& entry = history.entries[index];
        if (entry.status == Entry::Status::undone) continue;
        if (!(entry.event.key < gvt)) break;
        if (entry.status == Entry::Status::executed) [[likely]] {
            ++committed;
            remote += entry.event.is(Envelope::remote) ? 1 : 0;
            last_event = std::max(last_event, entry.event.key.time);
            if (observed_ || entry.event.is(Envelope::query)) observe_commit(entry.event);
        }
        history.weight -= entry.weight;
        const bool holds_more = entry.saved == Entry::Saved::copy || entry.anchors;
        if (!holds_more || !saver_.retire(entry, slot_of(entry.event))) workspace_.discard(entry.event);
    }
    history.sent.pop_until(
        index == history.entries.head() ? history.sent.head() : history.entries[index].first_sent,
        workspace_.arena);
    history.entries.pop_until(index, workspace_.arena);
    cancellation_->committed(history.sent.tail());
    counters_.committed_events += committed;
    counters_.remote_events += remote;
    logbook_.standing.last_event = last_event;
}

void Runner::observe_commit(const Event& event) {
    if (event.is(Envelope::query)) logbook_.standing.note_query(executor_.as_sent(event));
    if (!job_.settings.profile.empty()) logbook_.profile.count(event.key.sender(), event.receiver);
    if (sampler_.counts_commits()) sampler_.note_commit(slot_of(event), event);
}

}  // namespace weft::kernel
