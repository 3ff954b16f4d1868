// What the workers and the manager of one rank share. Each member says who may touch it.
#pragma once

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
          shards(sharding.size()),
          ltsf(of, sharding),
          exchange(of) {}

    const Job& job;
    const Sharding sharding;
    LpTable lps;
    std::vector<Shard> shards;
    Ltsf ltsf;
    Exchange exchange;
    Journal journal;
};

}  // namespace weft::kernel
