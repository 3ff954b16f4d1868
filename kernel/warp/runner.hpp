// Time Warp (Jefferson, 1985) inside one claimed shard. One per worker, and only that worker calls it.
//
// runner.cpp goes forward, rollback.cpp goes back, and chores.cpp has what happens between runs.
#pragma once

#include "kernel/engine/tally.hpp"
#include "kernel/policies/cancellation.hpp"
#include "kernel/warp/logbook.hpp"

namespace weft::kernel {

class Runner {
public:
    Runner(Commons& commons, unsigned worker);
    Runner(const Runner&) = delete;
    Runner& operator=(const Runner&) = delete;
    ~Runner();

    // Turns to a claimed shard, and moves its mail into its queue.
    void enter(ShardId shard);

    // Runs the shard's earliest events, as far as the claim allows, and adds to the report.
    void run_chain(const Claim& claim, ChainReport& report);

    // Notes where the shard now stands.
    void leave(Holding& holding);

    // Posts all that has been sent since `since`. The caller applies and clears the lowerings.
    std::vector<Lowering>& flush(Nanos since);

    void start_lps();
    void construct_lps();

    // Undoes every event from `gvt` on, and commits the rest.
    void settle(const Key& gvt);

    // These are for a settled shard with no mail on its way.
    void note_front(const Key& gvt);
    void sweep(const Key& gvt);
    void finish_lps(Time now);

    // Frees all that a shard holds, when no worker runs.
    void dispose(ShardId shard);

    // The latest event that has run with no way back.
    const Key& irrevocable() const { return irrevocable_; }

    Logbook& logbook() { return logbook_; }
    Census& census() { return census_; }  // of what note_front() saw
    Tally& tally() { return tally_; }
    LoadMeter::Sampler& sampler() { return sampler_; }

private:
    void turn_to(ShardId shard);
    // The default path is one loop with no call but the handler's, whatever the compiler's budget.
    [[gnu::always_inline]] inline const Event* front();
    [[gnu::always_inline]] inline void execute(const Event& event, Lp& lp, bool safe);
    [[gnu::always_inline]] inline void execute_for_good(const Event& event, Lp& lp);
    [[gnu::always_inline]] inline void record_and_send(Executor::Sent sent, Entry& entry);
    [[gnu::always_inline]] inline void send_for_good(Executor::Sent sent, const Key& cause);
    [[gnu::noinline]] void execute_timed(const Event& event, Lp& lp, bool safe);
    [[gnu::noinline]] void execute_by_policy(const Event& event, Lp& lp, bool safe);
    void answer(const Event& query, Lp& lp);
    void commit(const Key& gvt);
    void observe_commit(const Event& event);

    void straggle(const Event& straggler, Lp& lp);
    void annihilate();
    void cancel_range(const SentRange& range);
    void make_room(const Key& gvt, std::uint64_t budget);
    std::uint64_t roll_back(Lp& lp, const Key& to);
    std::uint64_t undo(Lp& lp, const Key& to);
    void undo_query(const Event& anti, Lp& lp);
    void take_back(Entry& entry);
    void blame(const Key& cause, std::uint64_t undone);

    Slot slot_of(const Event& event) const { return placement_.slot_of(event.receiver); }
    Lp& lp_of(const Event& event) const { return lps_[slot_of(event)]; }

    Commons& commons_;
    const Job& job_;
    const Placement& placement_;
    LpTable& lps_;
    const unsigned worker_;
    const bool by_policy_;  // some option needs a say in every event
    Shard* shard_ = nullptr;
    Key irrevocable_ = Key::at(0);
    Logbook logbook_;
    Counters& counters_ = logbook_.standing.counters;
    Workspace workspace_;
    Executor executor_;
    StateSaver saver_;
    Router router_;
    std::unique_ptr<Cancellation> cancellation_;
    LoadMeter::Sampler sampler_;
    const bool observed_;  // someone counts committed events by LP
    Array<Event> mail_;
    Census census_;
    Tally tally_;
};

inline void Runner::send_for_good(Executor::Sent sent, const Key& cause) {
    for (const Event& event : sent) {
        if (!is_note(event)) [[likely]]
            router_.send(event);
        else if (event.kind() == kinds::cancel)
            shard_->queue.cancel_timer(event.key, cause);
    }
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

}  // namespace weft::kernel
