// What the workers and the manager of one rank share. Each member says who may touch it.
#pragma once

#include "kernel/core/job/job.hpp"
#include "kernel/core/output/effect_log.hpp"
#include "kernel/timewarp/mail/outbox.hpp"
#include "kernel/timewarp/shard/state_saver.hpp"
#include "kernel/timewarp/worker/load_meter.hpp"

namespace weft::kernel {

struct WorkerLayout {
    unsigned workers;
    // A second shard gives an idle worker something to take from a busy one. Each further one turns
    // more of a worker's own events into mail.
    unsigned shards_per_worker;

    friend bool operator==(const WorkerLayout&, const WorkerLayout&) = default;
};

struct RankState {
    RankState(Job given, const WorkerLayout& first);

    // These two are for the manager, while the workers are held. The first needs all LPs to be destroyed.
    // The second cuts the LPs into new, empty shards, and returns the old ones.
    void place(Placement placement);
    std::deque<Shard> cut_shards(const WorkerLayout& next);

    // Puts an event straight into its shard's queue, while the workers are held. The next task lists it.
    void adopt(const Event& event, Workspace& workspace);

    // Lets the histories and the logs hold their shares of `headroom`, or their usual budgets if those are
    // less.
    void fit_history_into(std::uint64_t headroom);

    bool floor_is_gvt() const { return kernel::floor_is_gvt(job.settings, job.ranks.size()); }
    Destinations destinations() { return {job.placement, shards, routes, finality, untidy, remote_mail}; }

    Job job;
    WorkerLayout layout;
    LpTable lps;
    Anchors anchors;
    LoadMeter loads;
    ShardTable shards;
    PeerLanes peer_lanes;
    Routes routes;
    std::unique_ptr<Ltsf> ltsf;
    RemoteMail remote_mail;
    EffectLog effect_log;
    Finality finality;
    std::vector<UntidyShards> untidy;  // by worker

    // These are hints, and publish nothing.
    Atomic<std::uint64_t> history_budget = 0;  // for each shard, in bytes
    Atomic<float> log_allowance = 0;           // for each slot, in bytes
    Atomic<bool> needs_renumbering = false;    // of any shard

private:
    ShardTable new_shards() const;
    void schedule_shards();
};

}  // namespace weft::kernel
