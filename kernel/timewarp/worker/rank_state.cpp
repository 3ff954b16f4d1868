#include "kernel/timewarp/worker/rank_state.hpp"

namespace weft::kernel {

namespace {

// The most that a worker's shards may hold for uncommitted events, whatever the window allows. It
// lasts a few milliseconds of the smallest events, and so outlasts a GVT round on a cluster.
constexpr std::uint64_t history_per_worker = std::uint64_t{12} << 20;
constexpr std::uint64_t least_history_per_shard = std::uint64_t{8} << 10;

// The rest of the headroom is for what those events send, and for the model to grow into.
constexpr std::uint64_t headroom_per_history = 8;

// What the logs of periodic saving may hold besides a share of their LPs' size.
constexpr std::uint64_t spare_for_logs = std::uint64_t{16} << 20;

}  // namespace

RankState::RankState(Job given, const WorkerLayout& first)
    : job(std::move(given)),
      layout(first),
      lps(job.model, job.placement.size(), job.memory, job.statistics.per_lp),
      anchors(job.settings, job.model),
      loads(job.settings.balance != BalancePolicy::none && job.ranks.size() > 1, job.placement.size()),
      shards(new_shards()),
      peer_lanes(job.workers(), job.ranks.size(), job.fan_out),
      routes(shards.sharding, layout.workers, peer_lanes, job.fan_out),
      remote_mail(job.settings, job.placement, peer_lanes, job.ranks.transport()),
      effect_log(job.workers()),
      finality(job.settings, job.model),
      untidy(job.workers()) {
    anchors.resize(job.placement.size(), job.memory);
    schedule_shards();
}

void RankState::place(Placement placement) {
    job.placement = std::move(placement);
    lps.resize(job.placement.size(), job.memory);
    anchors.resize(job.placement.size(), job.memory);
    loads.reset(job.placement.size());
}

std::deque<Shard> RankState::cut_shards(const WorkerLayout& next) {
    layout = next;
    std::deque<Shard> old = std::exchange(shards, new_shards()).all;
    routes = Routes(shards.sharding, layout.workers, peer_lanes, job.fan_out);
    for (UntidyShards& of_worker : untidy)
        while (of_worker.take()) continue;
    schedule_shards();
    return old;
}

ShardTable RankState::new_shards() const {
    return {Sharding(job.placement, layout.workers, job.settings.shard_size, layout.shards_per_worker),
            job.settings.event_queue};
}

void RankState::schedule_shards() {
    const Sharding& sharding = shards.sharding;
    const Window window(job.settings, job.model.lookahead, job.end(), routes.has_relays());
    const auto nodes = std::span<const int>(job.worker_nodes).first(layout.workers);
    ltsf = std::make_unique<Ltsf>(job.settings, sharding, window, nodes, job.ranks.size());
    for (unsigned worker = 0; worker < layout.workers; ++worker)
        lps.bind_to_node(sharding.first_slot(sharding.first_shard(worker)),
                         sharding.first_slot(sharding.first_shard(worker + 1)), nodes[worker]);
    fit_history_into(no_memory_limit);
}

void RankState::adopt(const Event& event, Workspace& workspace) {
    if (is_halt(event) && is_sent_ahead(event.key)) finality.note_stop(event.key.time);
    shards.all[shards.sharding.shard_of(job.placement.slot_of(event.receiver))].queue.push(event, workspace);
}

void RankState::fit_history_into(std::uint64_t headroom) {
    const std::uint64_t spare = std::min(spare_for_logs, headroom / headroom_per_history);
    const float allowance =
        static_cast<float>(spare) / static_cast<float>(std::max<Slot>(job.placement.size(), 1));
    log_allowance.update(allowance);

    const std::uint64_t workers = layout.workers;
    const std::uint64_t total = std::min(history_per_worker * workers, headroom / headroom_per_history);
    const std::uint64_t budget =
        std::max(total / std::max<std::uint64_t>(shards.all.size(), workers), least_history_per_shard);
    history_budget.update(budget);
}

}  // namespace weft::kernel
