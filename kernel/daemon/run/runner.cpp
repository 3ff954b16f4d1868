#include "kernel/daemon/run/runner.hpp"

#include "kernel/daemon/inputs/allowance.hpp"
#include "numa/usage.hpp"

namespace weft::kernel {

namespace {

struct Peak {
    std::uint64_t bytes;

    void merge(const Peak& other) { bytes = std::max(bytes, other.bytes); }
};

}  // namespace

// Hosts may differ in their cores, so the number of threads is each rank's own affair.
void Runner::compare_options() {
    NamedValues values;
    for (const Option& option : setup_.options.all())
        if (option.name() != "threads") values.emplace_back("--" + option.name(), to_text(option.value()));
    confirm(ranks_, values);
}

void Runner::build_model(Blueprint& model, Builder::Services services) {
    Builder builder(model, std::move(services), settings_.seed);
    setup_.instance.build(builder);
    if (launch_.is_root())
        for (const std::string& warning : model.warnings) log_.warn(warning);
}

void Runner::plan_workers(unsigned threads) {
    pinning_ = launch_.plan_cpus(threads);
    settings_.threads = static_cast<unsigned>(pinning_->plan().workers.size());
    if (!settings_.memory_limit) settings_.memory_limit = default_memory_limit(launch_.ranks_on_host());
}

Job Runner::make_job(const Blueprint& model, const Settings& settings, comm::Communicator& ranks,
                     numa::Memory& memory, Placement placement, unsigned first_worker) {
    Job job{model, settings, ranks, memory, std::move(placement), {}};
    for (unsigned worker = first_worker; worker < first_worker + settings.threads; ++worker) {
        job.worker_nodes.push_back(pinning_->plan().workers[worker].node);
        job.traps.push_back(&containment_->traps()[worker]);
    }
    job.resident_bytes = resident_bytes_;
    return job;
}

RunInfo Runner::describe() {
    RunInfo run{setup_.model->name, ranks_.size(), settings_.threads, {}, control_.wall_seconds()};
    for (const Option& option : setup_.options.all()) run.options.emplace_back(option.name(), option.value());
    run.peak_memory_bytes = ranks_.wait(ranks_.all_reduce(Peak{numa::peak_resident_bytes()})).bytes;
    return run;
}

}  // namespace weft::kernel
