// What the workers and the manager of one rank share. Each member says who may touch it.
#pragma once

#include <deque>

#include "kernel/core/lps/lp_table.hpp"
#include "kernel/core/output/effect_log.hpp"
#include "kernel/timewarp/mail/remote_mail.hpp"
#include "kernel/timewarp/schedule/ltsf.hpp"
#include "kernel/timewarp/shard/shard.hpp"
#include "kernel/timewarp/shard/state_saver.hpp"
#include "kernel/timewarp/worker/load_meter.hpp"

namespace weft::kernel {

struct RankState {
    explicit RankState(const Job& of);

    // Whether every worker has seen the LTSF as it is now, and found nothing to do.
    bool all_idle() const;

    // Lets each shard's history hold its share of `headroom`, or its usual budget if that is less.
    void fit_history_into(std::uint64_t headroom);

    const Job& job;
    const Sharding sharding;
    LpTable lps;
    Anchors anchors;
    LoadMeter loads;
    std::deque<Shard> shards;
    std::unique_ptr<Ltsf> ltsf;
    RemoteMail remote_mail;
    EffectLog effect_log;
    Finality finality;
    alignas(cache_line) UntidyShards untidy;

    // These are hints, and publish nothing.
    struct alignas(cache_line) Idleness {
        static constexpr std::uint64_t busy = ~std::uint64_t{0};
        std::atomic<std::uint64_t> since = busy;  // the LTSF's count of changes
    };
    std::vector<Idleness> idleness;                 // by worker
    std::atomic<std::uint64_t> history_budget = 0;  // for each shard, in bytes
    std::atomic<bool> needs_renumbering = false;    // of any shard
};

}  // namespace weft::kernel
