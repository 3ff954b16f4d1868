#include "kernel/timewarp/worker/shard_runner.hpp"

#include "kernel/core/queues/wire.hpp"

namespace weft::kernel {

namespace {

bool needs_policies(const Settings& settings) {
    return settings.send == SendPolicy::immediate || settings.cancellation == CancellationPolicy::lazy;
}

// With the largest plain state and a dozen sends. A burst of events that send far more overshoots the budget.
constexpr std::uint64_t most_bytes_per_plain_entry = 1024;
constexpr std::uint32_t longest_burst = 64;

// Mail is in another core's cache, so it is fetched this many events ahead.
constexpr std::ptrdiff_t mail_ahead = 24;

// Among more shards than this, most of a shard's events come as mail, into a queue that has left the nearest
// caches. Their room in it is then fetched so many events ahead.
constexpr std::size_t warm_shards = 8;
constexpr std::ptrdiff_t room_ahead = 6;

void prefetch_mail(std::span<const Event> events) {
    for (const Event& event : events.first(std::min<std::size_t>(events.size(), mail_ahead))) {
        __builtin_prefetch(&event);
        asm volatile("");  // or GCC drops the loop
    }
}

// Fewer entries are not worth committing as one.
constexpr std::uint32_t shortest_run = 8;

// After a handler is abandoned, its shard does not speculate for this many times as long as that had run.
constexpr int wary_per_lost = 16;

// After a fault it does not for a while that grows with what has leaked: in t seconds, sqrt(2t) MB.
constexpr double wary_nanoseconds_per_square_byte = 1e-3;

}  // namespace

ShardRunner::ShardRunner(RankState& rank_state, unsigned worker)
    : rank_(rank_state),
      job_(rank_state.job),
      placement_(job_.placement),
      lps_(rank_state.lps),
      prefetcher_(job_, lps_),
      worker_(worker),
      by_policy_(needs_policies(job_.settings)),
      workspace_(job_.memory, job_.worker_nodes[worker]),
      executor_(job_, lps_, workspace_, job_.trap_of(worker)),
      saver_(job_, lps_, rank_state.anchors, executor_, workspace_, counters_),
      router_(rank_state.destinations(), workspace_, counters_),
      cancellation_(make_cancellation(job_.settings.cancellation, router_, workspace_, counters_)),
      sampler_(rank_state.loads, job_.settings, Random(job_.ranks.rank(), worker), rank_state.layout.workers),
      has_statistics_(!job_.model.statistics.empty()),
      observed_(!job_.settings.profile.empty() || sampler_.counts_commits()) {
    executor_.on_stop_ahead = [this](Time time) { rank_.finality.note_stop(time); };
}

ShardRunner::~ShardRunner() { mail_.first.release(workspace_.arena); }

void ShardRunner::enter(ShardId shard) {
    const Sharding& sharding = rank_.shards.sharding;
    shard_ = &rank_.shards.all[shard];
    prefetcher_.refresh();
    router_.enter(*shard_, sharding.first_slot(shard), sharding.first_slot(shard + 1));
    router_.outbox().send_from(shard);
    shard_id_ = shard;
    shard_->mailbox.drain(mail_);
    prefetch_mail(mail_.first);
    if (!mail_.later.empty()) prefetch_mail(mail_.later.front());
    take_mail(mail_.first);
    mail_.first.clear_and_trim(workspace_.arena);
    for (Array<Event>& events : mail_.later) {
        if (&events != &mail_.later.back()) prefetch_mail((&events)[1]);
        take_mail(events);
        events.release(workspace_.arena);
    }
    mail_.later.clear();
    if (!mail_.parcels.empty()) unpack_parcels();
}

void ShardRunner::take_mail(std::span<const Event> events) {
    numa::note_stream(events.size_bytes());
    const bool relays = rank_.routes.has_relays();
    const bool is_cold = rank_.shards.all.size() > warm_shards;
    const Event* const end = events.data() + events.size();
    for (const Event& event : events) {
        __builtin_prefetch(&event + std::min(end - &event, mail_ahead));
        if (is_cold && end - &event > room_ahead) shard_->queue.prefetch_room((&event)[room_ahead].key);
        receive(event, relays);
    }
}

// They have been long on their way, and make large batches as they are, so they do not wait for the chain.
void ShardRunner::unpack_parcels() {
    const std::uint64_t forwarded = forwarded_;
    for (const Bytes& parcel : mail_.parcels) {
        numa::note_stream(parcel.size());
        for (comm::Reader reader(parcel); !reader.done();) {
            __builtin_prefetch(reader.rest().data() +
                               std::min(reader.rest().size(), mail_ahead * sizeof(Event)));
            Event event = get_event(reader, workspace_);
            if (Broadcast::is_packed(event)) [[unlikely]] {
                unpack_broadcast(event);
                continue;
            }
            event.assign(event.key, event.receiver, event.tag | Envelope::remote, event.payload);
            receive(event, true);
        }
    }
    mail_.parcels.clear();
    if (forwarded_ != forwarded) post_now();
}

// One member counts as the event that has crossed.
void ShardRunner::unpack_broadcast(const Event& packed) {
    const Broadcast all = Broadcast::unpack(packed, workspace_);
    placement_.for_each_own(all.receivers(), [&](LpId lp) {
        Event event = all.member(lp, workspace_);
        event.tag |= lp == all.first.receiver ? Envelope::remote : 0;
        receive(event, true);
    });
    workspace_.discard(all.first);
}

inline void ShardRunner::receive(const Event& event, bool may_be_for_others) {
    if (may_be_for_others && router_.forward(event)) {
        ++forwarded_;
        return;
    }
    if (!event.is(Envelope::positive)) [[unlikely]] {
        if (event.kind() == kinds::range) return cancel_range(Router::range_in(event));
        shard_->queue.count_anti_messages(1);
    }
    shard_->queue.push(event, workspace_);
}

void ShardRunner::run_chain(const Claim& claim, Nanos now, ChainReport& report) {
    const std::uint64_t processed = counters_.processed_events;
    Chain chain{static_cast<std::uint32_t>(claim.chain),
                rank_.history_budget.load(std::memory_order_relaxed)};
    saver_.enter(shard_->history, Finality::before(claim.gvt, shard_->frontier), claim.event_cost,
                 rank_.log_allowance.load(std::memory_order_relaxed));
    sampler_.set_event_cost(claim.event_cost);
    make_room(claim.gvt, chain.history_budget);
    if (const Event* const first = front(); first != nullptr && first->key < claim.gvt)
        throw std::logic_error("a fault in Weft: GVT has passed an event");

    const Time reach = pace_.reach(claim.gvt.time, now, claim.event_cost);
    const double backlog = static_cast<double>(shard_->queue.size()) * claim.event_cost;
    const bool alone = job_.ranks.size() == 1 && rank_.shards.sharding.size() == 1;
    trap().speculative_after = no_event;
    // The window limits speculation, and a final event is none.
    run_within<true>(
        rank_.finality.horizon(claim.gvt, reach, backlog, alone).within(Horizon::before(job_.end())), chain,
        now);
    if (job_.settings.sync != Sync::conservative) {
        const Horizon at_gvt{claim.gvt.time, claim.gvt.tie};
        trap().speculative_after = claim.gvt;
        run_within<false>(now < shard_->wary_until ? at_gvt.within(claim.horizon) : claim.horizon, chain,
                          now);
    }

    report.copying += saver_.take_copy_time();
    report.first_copies += saver_.take_first_copy_time();
    report.coasting += saver_.take_coast_time();
    report.processed += counters_.processed_events - processed;
    report.reached = Lead::of(chain.events == claim.chain ? claim.gvt : trap().event.key, claim.gvt);
    const Event* const next = may_go_on(chain) ? front() : nullptr;
    if (next != nullptr && !is_halt(*next) && !claim.horizon.admits(next->key) && next->key.time < job_.end())
        report.refused = Lead::of(next->key, claim.gvt);
}

// Keys rise within a chain, so the event in hand is its latest.
template <bool Final>
void ShardRunner::run_within(const Horizon& horizon, Chain& chain, Nanos now) {
    const Event* const first = may_go_on(chain) ? front() : nullptr;
    if (first == nullptr || !horizon.admits(first->key)) return;
    const std::uint64_t processed = counters_.processed_events;
    const std::uint32_t events = chain.events;
    History& history = shard_->history;
    run_ = {history.entries.head(), 0, 0};
    run_is_plain_ = !observed_;
    if (const Fault* const fault = trap().attempt([&] { run_events<Final>(horizon, chain); })) {
        run_is_plain_ = false;
        recover<Final>(*fault, now);
        chain.events = 0;
    }
    run_.end = history.entries.head();
    if (run_is_plain_ && run_.end - run_.first >= shortest_run) history.runs.push(workspace_.arena) = run_;
    if (!Final || chain.events == events) return;
    // The last event may replace one of the same key for another LP, which must be undone first.
    const Event* const next = front();
    shard_->frontier = trap().event.key.just_after();
    failed_for_good_ |= next != nullptr && next->kind() == kinds::failure && next->key == shard_->frontier;
    totals.frontier = std::max(totals.frontier, shard_->frontier);
    counters_.committed_events += counters_.processed_events - processed;
}

// The budget is checked between bursts. Whatever adds more than a plain entry ends the burst.
template <bool Final>
void ShardRunner::run_events(const Horizon horizon, Chain& chain) {
    Shard& shard = *shard_;
    while (may_go_on(chain)) {
        const std::uint64_t room =
            (chain.history_budget - shard.history.bytes()) / most_bytes_per_plain_entry;
        burst_ =
            Final ? chain.events : std::clamp<std::uint64_t>(room, 1, std::min(chain.events, longest_burst));
        std::uint32_t done = 0;
        for (; done < burst_; ++done) {
            const Event* const next = front(shard);
            if (next == nullptr || is_halt(*next) || !horizon.admits(next->key)) {
                chain.events -= done;
                return;
            }
            const Event& event = executor_.take(*next);
            shard.queue.pop();
            prefetcher_.fetch(shard.queue, [this](Slot slot) { saver_.prefetch(slot); });
            Lp& lp = lp_of(event);
            if (event.key.time <= lp.last_time) [[unlikely]]
                straggle(event, lp);
            sampler_.is_due() ? execute_timed<Final>(event, lp) : execute<Final>(shard, event, lp);
        }
        chain.events -= done;
    }
}

void ShardRunner::leave(ClaimedShard& holding) {
    const Event* const next = front();
    shard_->mailbox.prefetch();
    saver_.leave();
    rank_.effect_log.append(executor_.effects(), rank_.shards.sharding.home_of(shard_id_));
    holding.mailbox = &shard_->mailbox;
    holding.front = next == nullptr ? no_event : next->key;
}

std::vector<Lowering>& ShardRunner::flush(Nanos now) {
    router_.outbox().flush(now);
    return router_.outbox().lowerings();
}

// Log, save, run, send.
template <bool Final>
inline void ShardRunner::execute(Shard& shard, const Event& event, Lp& lp) {
    Entry* const entry = Final ? nullptr : &shard.history.log(event, lp, workspace_.arena);
    if (shard.queue.is_cancelled_timer(event)) [[unlikely]]
        return skip(event, lp, entry);
    Executor::Sent sent;
    if (event.is(Envelope::query)) [[unlikely]] {
        sent = Final && event.key.time > lp.last_time
                   ? executor_.answer(event, lp, lps_.state(lp), lp.core.stamp)
                   : answer(event, lp, entry);
    } else if (saver_.save<Final>(lp, [&] { return slot_of(event); }, event, entry)) [[likely]] {
        sent = executor_.run(event, lp);
    } else {
        sent = saver_.run_unsaved(lp, *entry);
    }
    send<Final>(shard, sent, event, entry);
}

template <bool Final>
void ShardRunner::execute_timed(const Event& event, Lp& lp) {
    const Nanos began = job_.clock();
    execute<Final>(*shard_, event, lp);
    sampler_.note_time(slot_of(event), event, job_.clock() - began);
}

template <bool Final>
inline void ShardRunner::send(Shard& shard, Executor::Sent sent, const Event& cause, Entry* entry) {
    for (Event& event : sent) {
        if (is_note(event)) [[unlikely]]
            Observation::is(event) ? observe(shard, event, entry) : take_note(event, cause.key, entry);
        else if (Final || record(shard, event, *entry))
            router_.send(shard, event);
    }
    ++counters_.processed_events;
    if constexpr (Final) {
        counters_.remote_events += cause.is(Envelope::remote) ? 1 : 0;
        totals.last_event = std::max(totals.last_event, cause.key.time);
        if (observed_)
            observe_commit(cause, nullptr);
        else if (cause.is(Envelope::query))
            totals.note_query(executor_.as_sent(cause));
        if (cause.owns_box() && (cause.is(Envelope::query) || !lp_of(cause).is_anchored())) [[unlikely]]
            workspace_.discard(cause);
    } else {
        run_.remote_events += cause.is(Envelope::remote) ? 1 : 0;
        if ((entry->weight | (cause.tag & (Envelope::boxed | Envelope::query))) != 0) {
            shard.history.weight += entry->weight;
            if (entry->weight > most_bytes_per_plain_entry) burst_ = 0;
            run_is_plain_ = false;
        }
    }
    if (by_policy_) [[unlikely]]
        apply_policies(cause);
}

// Says whether the receiver has yet to get it.
inline bool ShardRunner::record(Shard& shard, Event& sent, Entry& entry) {
    const bool fresh = !by_policy_ || cancellation_->must_send(entry, sent);
    shard.history.sent.push(workspace_.arena) = sent;
    ++entry.sent_count;
    if (sent.owns_box()) [[unlikely]]
        entry.add_weight(sent.box()->size);
    return fresh;
}

inline void ShardRunner::observe(Shard& shard, Event& note, Entry* entry) {
    if (entry == nullptr) return executor_.recorder().take(note);
    if (note.is(Observation::of_level)) lps_.statistics.apply(slot_of(note), note);
    record(shard, note, *entry);
}

// The history has two notes for it: its size and tag, then its key and first receiver. What a policy has yet
// to cancel might share a key with a member, and so goes first.
void ShardRunner::broadcast(Event& note, Entry* entry) {
    const Broadcast all = Broadcast::take(&note);
    if (entry != nullptr) {
        cancellation_->cancel_all();
        note.key.stamp = all.first.tag;
        record(*shard_, note, *entry);
        Event head{{all.first.key, all.first.receiver, note.tag}, {}};
        record(*shard_, head, *entry);
        entry->add_weight(all.count *
                          (sizeof(Envelope) + (all.first.owns_box() ? all.first.box()->size : 0)));
    }
    router_.broadcast(all);
}

void ShardRunner::take_note(Event& note, const Key& cause, Entry* entry) {
    if (Observation::is(note)) return observe(*shard_, note, entry);
    if (note.kind() == kinds::range) return broadcast(note, entry);
    if (note.kind() == kinds::cancel) shard_->queue.cancel_timer(note.key, cause);
    if (entry == nullptr) {
        if (note.kind() == kinds::remark) totals.note_remark(note);
        return;
    }
    record(*shard_, note, *entry);
    if (note.kind() == kinds::remark) entry->has_remark = 1;
    run_is_plain_ &= entry->has_remark == 0;
    if (note.kind() == kinds::effect) entry->add_weight(executor_.effects().back().bytes());
}

void ShardRunner::skip(const Event& timer, const Lp& lp, Entry* entry) {
    if (entry == nullptr) {
        shard_->queue.forget_timer(timer.key);
        return workspace_.discard(timer);
    }
    run_is_plain_ = false;
    entry->status = Entry::Status::skipped;
    entry->saved = Entry::Saved::unchanged;
    entry->core.stamp = lp.core.stamp;
    if (by_policy_) apply_policies(timer);
}

void ShardRunner::apply_policies(const Event& event) {
    cancellation_->passed(event);
    if (job_.settings.send == SendPolicy::immediate) post_now();
}

void ShardRunner::post_now() {
    std::vector<Lowering>& lowerings = flush(job_.clock());
    rank_.ltsf->lower(worker_, lowerings);
    lowerings.clear();
}

// Takes the event in hand on from where its handler should have returned. A fault becomes a halt, as an
// exception does. An abandoned event goes back into the queue, to run again when more is known.
template <bool Final>
void ShardRunner::recover(const Fault& caught, Nanos now) {
    const Fault fault = caught;
    const Event event = trap().event;
    Lp& lp = lp_of(event);
    const Ring<Entry>& entries = shard_->history.entries;
    Entry* const entry = Final ? nullptr : &entries[entries.head() - 1];
    executor_.drop_faulted(lp);
    if (!Final && entry->saved == Entry::Saved::memo) saver_.after_handler(lp, *entry);
    if (trap().speculative_after < event.key) {
        ++counters_.rolled_back_faults;
        const double leaked = lp.is_damaged() ? saver_.owned_bytes(lp, slot_of(event)) : 0;
        leaked_bytes_ += leaked;
        const Nanos for_leak(
            static_cast<std::int64_t>(wary_nanoseconds_per_square_byte * leaked * leaked_bytes_));
        shard_->wary_until =
            now + for_leak + (fault.signal == 0 ? (1 + wary_per_lost) * fault.lasted : Nanos());
    }
    if (fault.signal != 0) return send<Final>(*shard_, executor_.fail_by(fault), event, entry);
    send<Final>(*shard_, {}, event, entry);
    if (event.is(Envelope::query))
        withdraw(event, lp);
    else
        roll_back(event.receiver, event.key);
}

}  // namespace weft::kernel
