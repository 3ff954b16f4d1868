// Time Warp (Jefferson, 1985) inside one claimed shard: execute, roll back, cancel, commit. One per
// worker, and only that worker calls it.
#pragma once

#include "kernel/engine/executor.hpp"
#include "kernel/engine/tally.hpp"
#include "kernel/warp/outbox.hpp"
#include "kernel/warp/state_saver.hpp"

namespace weft::kernel {

class Runner {
public:
    Runner(Commons& commons, int node);
    Runner(const Runner&) = delete;
    Runner& operator=(const Runner&) = delete;
    ~Runner();

    // Turns to a claimed shard, and moves its mail into its queue.
    void enter(ShardId shard);

    // Posts all that the shard has sent, and hands it back to the LTSF.
    void leave(unsigned worker, Nanos since, const ChainReport& report);

    // Runs the shard's earliest events, as far as the claim allows.
    ChainReport run_chain(const Claim& claim);

    // Fossil collection: commits the history before `gvt`, as far as it lies at the tail.
    void commit(const Key& gvt);

    void start_lps();

    // Undoes every event from `gvt` on, and commits the rest.
    void settle(const Key& gvt);

    // For a settled shard with no mail on its way.
    void note_front(const Key& gvt);
    void finish_lps(Time now);

    // Frees all that the shard holds.
    void dispose();

    Standing& standing() { return standing_; }
    Tally& tally() { return tally_; }

private:
    const Event* front();
    void annihilate();
    void execute(const Event& event, Lp& lp);
    Entry& log(const Event& event, Lp& lp, Entry::Status status);
    void record_and_send(std::span<const Event> sent, Entry& entry);
    void send(const Event& event);
    bool roll_back(Lp& lp, const Key& to);
    void unsend(const Envelope& sent);
    void make_room(const Key& gvt);
    Lp& lp_of(const Event& event) const { return lps_[placement_.slot_of(event.receiver)]; }

    Commons& commons_;
    const Placement& placement_;
    LpTable& lps_;
    const std::uint64_t history_budget_;  // for each shard, in bytes
    Workspace workspace_;
    Executor executor_;
    StateSaver saver_;
    Outbox outbox_;
    Array<Event> mail_;
    Shard* shard_ = nullptr;
    Slot first_slot_ = 0;
    Slot slot_count_ = 0;
    Standing standing_;
    Tally tally_;
};

}  // namespace weft::kernel
