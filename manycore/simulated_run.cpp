#include "manycore/simulated_run.hpp"

#include "kernel/sequential/sequential.hpp"
#include "kernel/timewarp/manager/duties.hpp"
#include "kernel/timewarp/manager/threads.hpp"

namespace weft::manycore {

namespace {

// As Linux takes them.
constexpr Nanos thread_start = std::chrono::microseconds(15);
constexpr Nanos yield_time{500};
constexpr Nanos oversleeping = std::chrono::microseconds(50);

// The host has none of the simulated NUMA nodes.
void ignore_warning(const std::string& /*warning*/) {}

// What a real rank's plan would say, on a node with a core for each worker and, if it has messages to move
// and more than one, another for the manager.
numa::Plan plan_for(const Cluster& cluster) {
    numa::Plan plan;
    plan.manager_has_own_cpu = cluster.ranks > 1 && cluster.workers > 1;
    plan.cpus = cluster.workers + (plan.manager_has_own_cpu ? 1 : 0);
    return plan;
}

kernel::Job job_for(const kernel::Blueprint& model, const kernel::Settings& settings, const Cluster& cluster,
                    comm::Communicator& ranks, numa::Memory& memory) {
    std::vector<int> nodes(cluster.workers);
    for (unsigned worker = 0; worker < cluster.workers; ++worker)
        nodes[worker] = static_cast<int>(worker / cluster.cores_per_numa_node);
    const auto place =
        settings.partition == "block" ? kernel::Placement::block : kernel::Placement::round_robin;
    kernel::Job job(model, settings, ranks, memory, place(model.lp_count, ranks.rank(), ranks.size()), nodes);
    job.cpus = plan_for(cluster).cpus;
    job.reshapes = true;
    return job;
}

// Follows kernel/timewarp/manager/threads.cpp.
class SimulatedRank {
public:
    SimulatedRank(Cores& cores, const Cluster& cluster, std::span<Endpoint*> endpoints, int rank)
        : cores_(cores),
          cluster_(cluster),
          endpoint_(cores, cluster.network, endpoints, rank),
          ranks_(endpoint_) {
        endpoints[rank] = &endpoint_;
    }

    void run(const kernel::Blueprint& model, const kernel::Settings& settings) {
        kernel::Job job =
            job_for(model, settings, cluster_, ranks_, memory_.emplace(settings.allocator, ignore_warning));
        job.clock = [this] { return cores_.now(); };
        const numa::Plan plan = plan_for(cluster_);
        const bool chosen = settings.threading != kernel::Threading::automatic;
        duties_.emplace(engine_.emplace(job), chosen ? settings.threading : kernel::best_threading(plan),
                        plan.manager_has_own_cpu);
        const bool has_manager = duties_->has_manager_thread();
        for (unsigned index = has_manager ? 0 : 1; index < cluster_.workers; ++index) {
            cores_.spend(thread_start);
            cores_.add([this, index] { work(index); });
        }
        has_manager ? manage() : work(0);
    }

    const kernel::Outcome& outcome() const { return engine_->manager.outcome(); }

    std::uint64_t claims() const { return engine_->pool.activity().claims; }

    Nanos managing{};
    Nanos working{};

private:
    void work(unsigned index) {
        comm::Backoff backoff;
        while (!engine_->manager.finished()) {
            const Nanos began = cores_.now();
            if (index >= engine_->pool.awake.load(std::memory_order_relaxed)) {
                cores_.spend(oversleeping);
            } else if (duties_->worker_turn(index)) {
                working += cores_.now() - began;
                backoff.reset();
            } else {
                pause(backoff.next_nap());
            }
        }
    }

    void manage() {
        comm::Backoff backoff;
        for (std::uint64_t lull = 0; !engine_->manager.finished();) {
            const Nanos began = cores_.now();
            const std::uint64_t moved = endpoint_.moved();
            const bool busy = engine_->manager.step();
            if (busy || endpoint_.moved() != moved) managing += cores_.now() - began;
            lull = busy ? 0 : lull + 1;
            if (duties_->manager_polls())
                busy ? backoff.reset() : pause(backoff.next_nap());
            else
                nap(duties_->manager_nap(lull));
        }
    }

    void pause(Nanos length) { cores_.spend(length == Nanos() ? yield_time : length + oversleeping); }

    // The end of the run wakes it.
    void nap(Nanos length) {
        for (Nanos slept{}; slept < length + oversleeping && !engine_->manager.finished();
             slept += oversleeping)
            cores_.spend(oversleeping);
    }

    Cores& cores_;
    const Cluster& cluster_;
    Endpoint endpoint_;
    comm::Communicator ranks_;
    std::optional<numa::Memory> memory_;
    std::optional<kernel::TimeWarp> engine_;
    std::optional<kernel::Duties> duties_;
};

}  // namespace

Measurement run_simulated(const kernel::Blueprint& model, const kernel::Settings& settings,
                          const Cluster& cluster) {
    settings.check(model, cluster.workers);
    Cores cores(cluster.cores);
    std::vector<Endpoint*> endpoints(cluster.ranks);
    auto ranks = std::make_unique<std::deque<SimulatedRank>>();
    cores.add([&] {
        for (int rank = 0; rank < cluster.ranks; ++rank) ranks->emplace_back(cores, cluster, endpoints, rank);
        for (SimulatedRank& rank : *ranks) cores.add([&] { rank.run(model, settings); });
    });
    Measurement measured;
    try {
        measured.time = cores.run();
    } catch (...) {
        // The other cores have stopped wherever they were, perhaps with locks that the destructors need.
        static_cast<void>(ranks.release());  // NOLINT(bugprone-unused-return-value)
        throw;
    }
    const auto share = [&](Nanos time) { return kernel::seconds(time) / kernel::seconds(measured.time); };
    measured.outcome = ranks->front().outcome();
    for (const auto& [name, busy] : cores.busiest()) measured.lock_shares[name] = share(busy);
    for (const SimulatedRank& rank : *ranks) {
        measured.manager_share = std::max(measured.manager_share, share(rank.managing));
        measured.claims += rank.claims();
        measured.worker_share += share(rank.working) / cluster.ranks / cluster.workers;
    }
    return measured;
}

Measurement run_for_reference(const kernel::Blueprint& model, const kernel::Settings& settings) {
    comm::SoloTransport solo;
    comm::Communicator ranks(solo);
    numa::Memory memory(settings.allocator, ignore_warning);
    const kernel::Job job = job_for(model, settings, {}, ranks, memory);
    Measurement measured;
    Cores cores({});
    cores.add([&] { measured.outcome = kernel::run_sequential(job); });
    measured.time = cores.run();
    return measured;
}

}  // namespace weft::manycore
