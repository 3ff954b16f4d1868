// What the manager does while the workers are held: start, checkpoint, rearrange and end.
#include "kernel/timewarp/manager/manager.hpp"

namespace weft::kernel {

namespace {

// As many as a person would look through.
constexpr std::size_t most_causes = 20;

}  // namespace

comm::Task<> Manager::begin() {
    if (job_.resume_from == nullptr) {
        co_await pool_.for_each_shard(&ShardRunner::start_lps);
    } else {
        co_await pool_.for_each_shard(&ShardRunner::construct_lps);
        Restorer into = restorer();
        while (true) {
            const std::optional<Block> block = co_await job_.resume_from->next();
            if (!block) break;
            into.restore(*block);
        }
        into.check_whole();
        besides_ = job_.resume_from->totals();
        co_await pool_.list_shards();
    }
    balancer_.restart(job_.clock());
    tuner_.restart(pool_.activity(), job_.clock());
}

Restorer Manager::restorer() {
    Workspace& workspace = runner().workspace();
    return {job_,
            rank_.lps,
            runner().profile,
            runner().statistics(),
            rank_.effect_log,
            workspace,
            [this, &workspace](const Event& event) { rank_.adopt(event, workspace); }};
}

comm::Task<Contents> Manager::live_contents() {
    co_await pool_.for_each_shard([this](ShardRunner& runner) { runner.sweep(gvt_); });
    Contents contents{rank_.lps, {}, rank_.effect_log.waiting(), {}};
    std::size_t pending = 0;
    for (const Shard& shard : rank_.shards.all) pending += shard.queue.size();
    contents.events.reserve(pending);
    for (const Shard& shard : rank_.shards.all)
        shard.queue.for_each([&](const Event& event) { contents.events.push_back(&event); });
    co_return contents;
}

comm::Task<> Manager::checkpoint() {
    if (job_.checkpoints == nullptr) co_return;
    Contents contents = co_await live_contents();
    contents.traffic = merged(&ShardRunner::profile).encode();
    const StatisticsStore statistics = merged_statistics();
    contents.statistics = &statistics;
    const Position position{gvt_, totals_};
    co_await save_snapshot(job_, position, contents);
}

// A rank that finishes first may already send events for the new placement.
comm::Task<> Manager::move_lps() {
    inbox_.set_delivering(false);
    const std::vector<Move> moves = co_await balancer_.plan();
    if (!moves.empty()) {
        besides_.counters.migrated_lps += job_.ranks.rank() == 0 ? moves.size() : 0;
        besides_.counters.migrations += job_.ranks.rank() == 0 ? 1 : 0;
        besides_.counters.failed_lock_free_attempts += rank_.ltsf->survey(true).failed_lock_free_attempts;
        const Contents contents = co_await live_contents();
        Handover handover = co_await migrate(job_, moves, contents);
        runner().destroy_lps();
        rank_.place(std::move(handover.placement));
        rank_.cut_shards(rank_.layout);
        co_await pool_.for_each_shard(&ShardRunner::construct_lps);
        for (Restorer into = restorer(); !handover.blocks.empty(); handover.blocks.pop_front())
            into.restore(handover.blocks.front());
        co_await pool_.list_shards();
        balancer_.restart(job_.clock());
    }
    inbox_.set_delivering(true);
}

// The LPs stay where they are, and each pending event moves to the shard that now has its LP.
comm::Task<> Manager::change_layout() {
    ++besides_.counters.reshapes;
    std::deque<Shard> old = rank_.cut_shards(tuner_.layout());
    co_await pool_.for_each_shard([&old](ShardRunner& runner) { runner.inherit(old); });
    co_await pool_.deliver_mail();
    co_await pool_.list_shards();
    tuner_.restart(pool_.activity(), job_.clock());
}

comm::Task<> Manager::conclude() {
    outcome_ = outcome_at(job_, gvt_, totals_, pause_state_, requests_.stop);
    if (!pause_state_.failed) {
        co_await checkpoint();
        co_await pool_.for_each_shard([this](ShardRunner& runner) { runner.finish_lps(outcome_); });
    }
    co_await pool_.for_each_shard(&ShardRunner::destroy_own_lps);
    outcome_.load_imbalance = co_await balancer_.imbalance();
    ResultCollector results;
    for (Worker& worker : pool_.workers()) results.absorb(worker.runner().results);
    const Traffic profile = merged(&ShardRunner::profile);
    const StatisticsStore statistics = merged_statistics();
    co_await results.conclude(job_, profile, statistics, outcome_);
    if (job_.detailed) outcome_.details = co_await gather_details();
}

comm::Task<RunDetails> Manager::gather_details() {
    RunDetails details;
    Bytes loads;
    for (unsigned index = 0; index < pool_.workers().size(); ++index) {
        const Activity done = pool_.workers()[index].activity();
        comm::put(loads, RunDetails::WorkerLoad{job_.ranks.rank(), index, seconds(done.busy), done.processed,
                                                done.rolled_back});
    }
    loads = co_await job_.ranks.gather(std::move(loads));
    for (comm::Reader reader(loads); !reader.done();)
        details.workers.push_back(reader.get<RunDetails::WorkerLoad>());
    details.between_ranks = co_await gather_flows(job_.ranks, rank_.remote_mail.events_by_peer());
    const Traffic causes = merged(&ShardRunner::rollback_causes);
    std::vector<Flow> blamed = co_await gather_flows(job_.ranks, causes);
    std::ranges::stable_sort(blamed, std::greater(), &Flow::events);
    blamed.resize(std::min(blamed.size(), most_causes));
    for (const Flow& flow : blamed) details.rollback_causes.push_back({flow.from, flow.events});
    co_return details;
}

StatisticsStore Manager::merged_statistics() {
    StatisticsStore all;
    for (Worker& worker : pool_.workers()) all.merge(worker.runner().statistics());
    return all;
}

Traffic Manager::merged(Traffic ShardRunner::* part) {
    Traffic all;
    for (Worker& worker : pool_.workers()) all.merge((worker.runner().*part).encode());
    return all;
}

}  // namespace weft::kernel
