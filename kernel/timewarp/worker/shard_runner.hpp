// Time Warp (Jefferson, 1985) inside one claimed shard. One per worker, and only that worker calls it.
//
// shard_runner.cpp goes forward, rollback.cpp goes back, queries.cpp does both out of order, fossils.cpp
// commits, and paused.cpp has what happens in a pause.
#pragma once

#include "kernel/core/ending/result_collector.hpp"
#include "kernel/core/lps/prefetcher.hpp"
#include "kernel/timewarp/mail/cancellation.hpp"
#include "kernel/timewarp/worker/rank_state.hpp"

namespace weft::kernel {

class ShardRunner {
public:
    ShardRunner(RankState& rank_state, unsigned worker);
    ShardRunner(const ShardRunner&) = delete;
    ShardRunner& operator=(const ShardRunner&) = delete;
    ~ShardRunner();

    // Turns to a claimed shard, and moves its mail into its queue, or on towards its receivers.
    void enter(ShardId shard);

    // Runs the shard's earliest events, as far as the claim allows, and adds to the report.
    void run_chain(const Claim& claim, Nanos now, ChainReport& report);

    // Notes where the shard now stands, and hands in its output.
    void leave(ClaimedShard& holding);

    // Posts all that has been sent. The caller applies and clears the lowerings.
    std::vector<Lowering>& flush(Nanos now);

    // The events that it has passed on for other shards, so far.
    std::uint64_t forwarded() const { return forwarded_; }

    void start_lps();
    void construct_lps();

    // Undoes every event that is not final, and commits the rest.
    void roll_back_to(const Key& gvt);

    // These follow that, once no mail is on its way.
    void note_front(const Key& gvt);
    void sweep(const Key& gvt, bool thorough = true);
    void renumber();  // once it is swept
    void finish_lps(const Outcome& outcome);
    void destroy_own_lps();

    // Empties its share of the shards that the rank had before, into their successors.
    void inherit(std::deque<Shard>& old);

    // While no worker runs: destroys the rank's LPs, with what their shards hold.
    void destroy_lps();

    FaultTrap& trap() { return executor_.trap(); }
    StatisticsStore& statistics() { return executor_.recorder().store(); }
    Workspace& workspace() { return workspace_; }
    LoadMeter::Sampler& sampler() { return sampler_; }

    // What this worker has come to. The manager may have them while the workers are held.
    RunTotals totals;
    Traffic profile;          // if one was asked for
    Traffic rollback_causes;  // for the details: events undone, by the sender of what undid them
    PauseState pause_state;   // of what note_front() saw
    ResultCollector results;

private:
    // What is left of a claim on one shard.
    struct Chain {
        std::uint32_t events;
        std::uint64_t history_budget;
    };

    bool may_go_on(const Chain& chain) const {
        return chain.events > 0 && shard_->history.bytes() < chain.history_budget &&
               !shard_->needs_renumbering;
    }

    void take_mail(std::span<const Event> events);
    [[gnu::always_inline]] inline void receive(const Event& event, bool may_be_for_others);
    void unpack_parcels();
    void unpack_broadcast(const Event& packed);
    void post_now();

    // The one path of an event. Where it is `Final` it has no entry. The default is one loop with no call but
    // the handler's, whatever the compiler's budget.
    template <bool Final>
    void run_within(const Horizon& horizon, Chain& chain, Nanos now);
    template <bool Final>
    [[gnu::noinline]] void run_events(Horizon horizon, Chain& chain);
    template <bool Final>
    [[gnu::always_inline]] inline void execute(Shard& shard, const Event& event, Lp& lp);
    template <bool Final>
    [[gnu::noinline]] void execute_timed(const Event& event, Lp& lp);
    template <bool Final>
    [[gnu::always_inline]] inline void send(Shard& shard, Executor::Sent sent, const Event& cause,
                                            Entry* entry);
    [[gnu::always_inline]] inline const Event* front(Shard& shard);
    const Event* front() { return front(*shard_); }
    [[gnu::always_inline]] inline bool record(Shard& shard, Event& sent, Entry& entry);
    [[gnu::noinline]] void take_note(Event& note, const Key& cause, Entry* entry);
    [[gnu::always_inline]] inline void observe(Shard& shard, Event& note, Entry* entry);
    void broadcast(Event& note, Entry* entry);
    void skip(const Event& timer, const Lp& lp, Entry* entry);
    void apply_policies(const Event& event);
    template <bool Final>
    void recover(const Fault& caught, Nanos now);
    void commit(const Key& gvt, bool thorough = true);
    void commit_observations(const Entry& first, const Entry& last);
    [[gnu::noinline]] void observe_commit(const Event& event, const Entry* entry);

    // Hands a shard's events to `take`, and frees all else that it holds.
    void vacate(Shard& shard, const EventVisitor& take);

    void straggle(const Event& straggler, Lp& lp);
    void annihilate();
    void cancel_range(const SentRange& range);
    void make_room(const Key& gvt, std::uint64_t budget);
    std::uint64_t roll_back(LpId id, const Key& to);
    std::uint64_t undo(LpId id, const Key& to);
    void take_back(Entry& entry, Ring<Entry>::Index own_index);
    void cancel_broadcast(const Envelope& note, const Envelope& head);
    void reincarnate(Lp& lp);
    void blame(const Key& cause, std::uint64_t undone);

    Executor::Sent answer(const Event& query, Lp& lp, Entry* entry);
    void withdraw(const Envelope& query, Lp& lp);
    void list_later(const Envelope& query, const Lp& lp);
    std::uint64_t stamp_after(std::size_t later, const Lp& lp) const;
    Entry* below_later(LpId id, const Lp& lp, const Key& key) const;
    std::pair<Time&, std::uint32_t&> link_below_later(Lp& lp) const;
    std::uint64_t find_overlapping(const Lp& lp, std::uint64_t stamp);
    void restamp(const Envelope& query, Lp& lp, std::uint64_t reach, std::uint64_t stamp);
    void take_back_overlapping(const Envelope& query, Lp& lp);

    [[gnu::always_inline]] Slot slot_of(const Event& event) const {
        return prefetcher_.slot_of(event.receiver);
    }
    [[gnu::always_inline]] Lp& lp_of(const Event& event) const { return prefetcher_.lp_at(slot_of(event)); }

    RankState& rank_;
    const Job& job_;
    const Placement& placement_;
    LpTable& lps_;
    Prefetcher prefetcher_;
    const unsigned worker_;
    const bool by_policy_;  // some option needs a say in every event
    Shard* shard_ = nullptr;
    ShardId shard_id_ = 0;
    Counters& counters_ = totals.counters;
    Workspace workspace_;
    Executor executor_;
    StateSaver saver_;
    Router router_;
    std::unique_ptr<Cancellation> cancellation_;
    LoadMeter::Sampler sampler_;
    const bool has_statistics_;
    const bool observed_;      // someone counts committed events by LP
    std::uint32_t burst_ = 0;  // events until the next look at the budget
    History::Run run_{};       // of the chain under way
    bool run_is_plain_ = false;
    GvtPace pace_;
    Mail mail_;
    std::uint64_t forwarded_ = 0;
    LaterEntries short_list_;
    LaterEntries* later_ = nullptr;    // than the query in hand
    std::vector<Entry*> overlapping_;  // of those, earliest first
    bool failed_for_good_ = false;     // a final event has, whichever shard now holds its halt
    double leaked_bytes_ = 0;          // with damaged states
};

// The earliest event that is not an anti-message or the twin of one.
inline const Event* ShardRunner::front(Shard& shard) {
    while (true) {
        const Event* const next = shard.queue.front(workspace_);
        if (next == nullptr || next->is(Envelope::positive)) [[likely]]
            return next;
        annihilate();
    }
}

}  // namespace weft::kernel
