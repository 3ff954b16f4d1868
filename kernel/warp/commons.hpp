// What the workers and the manager of one rank share. Each member says who may touch it.
#pragma once

#include <deque>

#include "kernel/engine/lp_table.hpp"
#include "kernel/record/journal.hpp"
#include "kernel/warp/exchange.hpp"
#include "kernel/warp/ltsf.hpp"
#include "kernel/warp/shard.hpp"

namespace weft::kernel {

struct Commons {
    explicit Commons(const Job& of)
        : job(of),
          sharding(of.placement, static_cast<unsigned>(of.worker_nodes.size()), of.settings.shard_size),
          lps(of.model, of.placement.size(), of.memory),
          ltsf(of, sharding),
          exchange(of) {
        for (ShardId shard = 0; shard < sharding.size(); ++shard)
            shards.emplace_back(sharding.first_slot(shard + 1) - sharding.first_slot(shard));
    }

    const Job& job;
    const Sharding sharding;
    LpTable lps;
    std::deque<Shard> shards;
    Ltsf ltsf;
    Exchange exchange;
    Journal journal;
};

}  // namespace weft::kernel
