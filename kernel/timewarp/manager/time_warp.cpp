#include "kernel/timewarp/manager/time_warp.hpp"

namespace weft::kernel {

TimeWarp::TimeWarp(Job job)
    : job_(std::move(job)), worker_nodes_(job_.worker_nodes), balancer_(job_), tuner_(job_) {
    make_engine();
}

void TimeWarp::make_engine() {
    job_.worker_nodes.assign(worker_nodes_.begin(), worker_nodes_.begin() + tuner_.shape().workers);
    job_.shards_per_worker = tuner_.shape().shards_per_worker;
    engine_.emplace(job_, archive_, balancer_, tuner_);
}

// Arenas go back to the system whole, so only destructors and the system's allocator need the work.
TimeWarp::~TimeWarp() {
    const auto& types = job_.model.lp_types;
    const bool trivial =
        std::all_of(types.begin(), types.end(), [](const detail::LpType& type) { return type.trivial; });
    if (engine_ && (!trivial || job_.memory.allocator() == numa::Allocator::system)) dispose_of_engine();
}

bool TimeWarp::next_engine() {
    if (!engine_->manager.handover()) return false;
    handover_ = std::move(engine_->manager.handover());
    dispose_of_engine();
    job_.placement = std::move(handover_->placement);
    job_.resume_from = handover_.get();
    make_engine();
    return true;
}

void TimeWarp::dispose_of_engine() {
    ShardRunner& runner = engine_->pool.workers().front().runner();
    for (ShardId shard = 0; shard < engine_->rank_state.sharding.size(); ++shard) runner.dispose(shard);
    engine_.reset();
}

}  // namespace weft::kernel
