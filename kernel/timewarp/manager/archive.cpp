#include "kernel/timewarp/manager/archive.hpp"

namespace weft::kernel {

namespace {

// As many as a person would look through.
constexpr std::size_t most_causes = 20;

comm::Task<std::vector<Flow>> gather_flows(comm::Communicator& ranks, const Traffic& mine) {
    const Bytes bytes = co_await ranks.gather(mine.encode());
    Traffic all;
    all.merge(bytes);
    co_return all.flows();
}

}  // namespace

Progress Archive::earlier_progress() const {
    Progress progress;
    progress.committed_events = past_.totals.counters.committed_events;
    for (const RunDetails::WorkerLoad& worker : workers_) {
        progress.processed_events += worker.processed_events;
        progress.rolled_back_events += worker.rolled_back_events;
    }
    return progress;
}

RunTotals Archive::totals(RankState& rank_state, WorkerPool& pool) const {
    RunTotals totals = past_.totals;
    for (Worker& worker : pool.workers()) totals.merge(worker.runner().stats().totals);
    totals.counters.mpi_messages += rank_state.remote_mail.event_messages();
    totals.counters.failed_lock_free_attempts += rank_state.ltsf->survey().failed_lock_free_attempts;
    return totals;
}

Traffic Archive::profile(WorkerPool& pool) const {
    Traffic profile = past_.profile;
    for (Worker& worker : pool.workers()) profile.merge(worker.runner().stats().profile.encode());
    return profile;
}

void Archive::absorb(RankState& rank_state, WorkerPool& pool) {
    const int rank = rank_state.job.ranks.rank();
    past_.totals = totals(rank_state, pool);
    past_.profile = profile(pool);
    for (unsigned index = 0; index < pool.workers().size(); ++index) {
        const WorkerStats& stats = pool.workers()[index].runner().stats();
        if (index == workers_.size()) workers_.push_back({rank, index, 0, 0, 0});
        workers_[index].busy_seconds += seconds(stats.busy);
        workers_[index].processed_events += stats.totals.counters.processed_events;
        workers_[index].rolled_back_events += stats.totals.counters.rolled_back_events;
        past_.rollback_causes.merge(stats.rollback_causes.encode());
    }
    between_ranks_.merge(rank_state.remote_mail.events_by_peer());
}

comm::Task<RunDetails> Archive::gather_details(comm::Communicator& ranks) const {
    RunDetails details;
    Bytes loads;
    comm::append(loads, std::as_bytes(std::span(workers_)));
    loads = co_await ranks.gather(std::move(loads));
    for (comm::Reader reader(loads); !reader.done();)
        details.workers.push_back(reader.get<RunDetails::WorkerLoad>());
    details.between_ranks = co_await gather_flows(ranks, between_ranks_);
    std::vector<Flow> blamed = co_await gather_flows(ranks, past_.rollback_causes);
    std::stable_sort(blamed.begin(), blamed.end(),
                     [](const Flow& a, const Flow& b) { return a.events > b.events; });
    blamed.resize(std::min(blamed.size(), most_causes));
    for (const Flow& flow : blamed) details.rollback_causes.push_back({flow.from, flow.events});
    co_return details;
}

}  // namespace weft::kernel
