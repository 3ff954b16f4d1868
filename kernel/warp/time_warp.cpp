#include "kernel/warp/time_warp.hpp"

namespace weft::kernel {

TimeWarp::TimeWarp(const Job& job) : commons_(job), manager_(commons_, chore_, workers_) {
    const Sharding& sharding = commons_.sharding;
    for (unsigned index = 0; index < job.worker_nodes.size(); ++index) {
        workers_.emplace_back(commons_, chore_, index);
        commons_.lps.bind_to_node(sharding.first_slot(sharding.first_shard(index)),
                                  sharding.first_slot(sharding.first_shard(index + 1)),
                                  job.worker_nodes[index]);
    }
}

TimeWarp::~TimeWarp() {
    Runner& runner = workers_.front().runner();
    for (ShardId shard = 0; shard < commons_.sharding.size(); ++shard) {
        runner.enter(shard);
        runner.dispose();
    }
}

}  // namespace weft::kernel
