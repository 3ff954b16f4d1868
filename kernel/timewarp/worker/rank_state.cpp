#include "kernel/timewarp/worker/rank_state.hpp"

namespace weft::kernel {

namespace {

// The most that a worker's shards may hold for uncommitted events, whatever the window allows. It
// lasts a few milliseconds of the smallest events, and so outlasts a GVT round on a cluster.
constexpr std::uint64_t history_per_worker = std::uint64_t{12} << 20;
constexpr std::uint64_t least_history_per_shard = std::uint64_t{8} << 10;

// The rest of the headroom is for what those events send, and for the model to grow into.
constexpr std::uint64_t headroom_per_history = 8;

}  // namespace

RankState::RankState(const Job& of)
    : job(of),
      sharding(of.placement, static_cast<unsigned>(of.worker_nodes.size()), of.settings.shard_size,
               of.shards_per_worker),
      lps(of.model, of.placement.size(), of.memory),
      anchors(StateSaver::needs_anchors(of) ? of.placement.size() : 0),
      loads(of),
      ltsf(make_ltsf(of, sharding)),
      remote_mail(of),
      finality(of, sharding.size()),
      idleness(of.worker_nodes.size()) {
    for (ShardId shard = 0; shard < sharding.size(); ++shard)
        shards.emplace_back(sharding.first_slot(shard + 1) - sharding.first_slot(shard),
                            of.settings.event_queue);
    for (unsigned worker = 0; worker < idleness.size(); ++worker)
        lps.bind_to_node(sharding.first_slot(sharding.first_shard(worker)),
                         sharding.first_slot(sharding.first_shard(worker + 1)), of.worker_nodes[worker]);
    fit_history_into(no_memory_limit);
}

bool RankState::all_idle() const {
    const std::uint64_t changes = ltsf->changes();
    return std::all_of(idleness.begin(), idleness.end(), [changes](const Idleness& worker) {
        return worker.since.load(std::memory_order_relaxed) == changes;
    });
}

void RankState::fit_history_into(std::uint64_t headroom) {
    const std::uint64_t workers = idleness.size();
    const std::uint64_t total = std::min(history_per_worker * workers, headroom / headroom_per_history);
    const std::uint64_t budget =
        std::max(total / std::max<std::uint64_t>(shards.size(), workers), least_history_per_shard);
    if (budget != history_budget.load(std::memory_order_relaxed))
        history_budget.store(budget, std::memory_order_relaxed);
}

}  // namespace weft::kernel
