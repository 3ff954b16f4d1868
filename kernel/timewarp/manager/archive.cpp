#include "kernel/timewarp/manager/archive.hpp"

namespace weft::kernel {

namespace {

// As many as a person would look through.
constexpr std::size_t most_culprits = 20;

comm::Task<std::vector<Flow>> gather_flows(comm::Communicator& ranks, const Traffic& mine) {
    const Bytes bytes = co_await ranks.gather(mine.encode());
    Traffic all;
    all.merge(bytes);
    co_return all.flows();
}

}  // namespace

Progress Archive::earlier_progress() const {
    Progress progress;
    progress.committed_events = past_.standing.counters.committed_events;
    for (const Details::WorkerLoad& worker : workers_) {
        progress.processed_events += worker.processed_events;
        progress.rolled_back_events += worker.rolled_back_events;
    }
    return progress;
}

Standing Archive::standing(Commons& commons, Crew& crew) const {
    Standing standing = past_.standing;
    for (Worker& worker : crew.workers()) standing.merge(worker.runner().logbook().standing);
    standing.counters.mpi_messages += commons.exchange.event_messages();
    standing.counters.failed_lock_free_attempts += commons.ltsf->survey().failed_lock_free_attempts;
    return standing;
}

Traffic Archive::profile(Crew& crew) const {
    Traffic profile = past_.profile;
    for (Worker& worker : crew.workers()) profile.merge(worker.runner().logbook().profile.encode());
    return profile;
}

void Archive::absorb(Commons& commons, Crew& crew) {
    const int rank = commons.job.ranks.rank();
    past_.standing = standing(commons, crew);
    past_.profile = profile(crew);
    for (unsigned index = 0; index < crew.workers().size(); ++index) {
        const Logbook& logbook = crew.workers()[index].runner().logbook();
        if (index == workers_.size()) workers_.push_back({rank, index, 0, 0, 0});
        workers_[index].busy_seconds += seconds(logbook.busy);
        workers_[index].processed_events += logbook.standing.counters.processed_events;
        workers_[index].rolled_back_events += logbook.standing.counters.rolled_back_events;
        past_.culprits.merge(logbook.culprits.encode());
    }
    between_ranks_.merge(commons.exchange.events_by_peer());
}

comm::Task<Details> Archive::gather_details(comm::Communicator& ranks) const {
    Details details;
    Bytes loads;
    comm::append(loads, std::as_bytes(std::span(workers_)));
    loads = co_await ranks.gather(std::move(loads));
    for (comm::Reader reader(loads); !reader.done();)
        details.workers.push_back(reader.get<Details::WorkerLoad>());
    details.between_ranks = co_await gather_flows(ranks, between_ranks_);
    std::vector<Flow> blamed = co_await gather_flows(ranks, past_.culprits);
    std::stable_sort(blamed.begin(), blamed.end(),
                     [](const Flow& a, const Flow& b) { return a.events > b.events; });
    blamed.resize(std::min(blamed.size(), most_culprits));
    for (const Flow& flow : blamed) details.culprits.push_back({flow.from, flow.events});
    co_return details;
}

}  // namespace weft::kernel
