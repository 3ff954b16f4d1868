#include "kernel/daemon/run/study_workers.hpp"

#include "kernel/core/faults/fault_trap.hpp"
#include "kernel/core/lps/executor.hpp"
#include "kernel/daemon/study/start_bias.hpp"
#include "kernel/daemon/summary/summary.hpp"
#include "kernel/sequential/sequential.hpp"

namespace weft::kernel {

namespace {

// As --end and --warmup show it.
std::optional<Time> swept_time(const Value& value) {
    if (const auto* const time = std::get_if<double>(&value)) return *time;
    return weft::to_text(value) == "none" ? std::optional(never) : std::nullopt;
}

// The engine has only words for a failure.
bool tells_of_memory(const std::string& failure) {
    return failure.find("out of memory") != std::string::npos ||
           failure.find("fit in memory") != std::string::npos;
}

}  // namespace

BuiltRun::BuiltRun(const Setup& setup, std::span<const Assignment> given, const StudyPlan& plan, RunId id,
                   Builder::Services services)
    : settings(setup.settings), instance(setup.model->instantiate()) {
    settings.seed = plan.seed_at(id.index);
    settings.threads = 1;
    if (!settings.is_sequential()) settings.sync = Sync::sequential;
    Options options;
    instance.declare(options);
    for (const Assignment& assignment : given)
        if (const Option* const option = options.find(assignment.name)) option->set(assignment.text);
    const std::vector<std::size_t> choices = plan.choices_at(id.point);
    for (std::size_t i = 0; i < choices.size(); ++i) {
        const Sweep& axis = plan.axes[i];
        if (axis.target == Sweep::Target::model)
            options.find(axis.name)->set(axis.texts[choices[i]]);
        else
            (axis.target == Sweep::Target::end ? settings.end : settings.warmup) =
                swept_time(axis.values[choices[i]]);
    }
    Builder builder(model, std::move(services), settings.seed);
    instance.build(builder);
    settings.run_dir.clear();  // it is the study's
    warnings = settle_statistics(settings, model);
}

// To the trap it is a finish(), which may take long and is never abandoned.
BuiltRun build_in_trap(FaultTrap& trap, const std::function<BuiltRun()>& build) {
    std::optional<BuiltRun> built;
    std::exception_ptr error;
    trap.event.assign({}, 0, std::uint32_t{FaultTrap::finishing} << Envelope::kind_shift, {});
    const Fault* const fault = trap.attempt([&] {
        trap.handler.show(0, 0);
        try {
            built.emplace(build());
        } catch (...) {
            error = std::current_exception();
        }
        trap.handler.hide();
    });
    if (fault != nullptr) trap.recovered();
    trap.event.tag = 0;
    if (fault != nullptr) throw std::runtime_error("building the model: " + fault->text());
    if (error) std::rethrow_exception(error);
    return std::move(built.value());
}

StudyWorkers::StudyWorkers(const StudyPlan& plan, RunSource& source, RunControl& control, Means means,
                           unsigned count)
    : plan_(plan), source_(source), control_(control), means_(std::move(means)), count_(count) {
    try {
        for (unsigned worker = 0; worker < count; ++worker)
            threads_.emplace_back([this, worker] { work(worker); });
    } catch (...) {
        give_up("cannot start a thread: " + current_failure());
    }
}

void StudyWorkers::stop() {
    control_.ask_to_stop();
    source_.close();
    for (std::thread& thread : std::exchange(threads_, {})) thread.join();
}

void StudyWorkers::give_up(const std::string& message) {
    std::call_once(gave_up_, [&] { trouble_ = std::make_exception_ptr(std::runtime_error(message)); });
    control_.ask_to_stop();
}

// A rank's memory is common to its threads, and the run that finds it gone need not be the one that took it.
// So such a run gets a second try with no other beside it.
void StudyWorkers::work(unsigned worker) try {
    means_.pinning.pin_worker(worker);
    const FaultTrap::Thread trapped(means_.trap(worker));
    std::optional<numa::Memory> memory;
    while (const std::optional<RunId> id = source_.take()) {
        if (control_.reason_to_stop()) return;
        const Nanos began = steady_now();
        std::unique_lock turn(turnstile_);
        std::shared_lock shared(rank_memory_);
        turn.unlock();
        Attempt made = attempt(*id, worker, memory);
        shared.unlock();
        if (made.short_of_memory && count_ > 1) {
            turn.lock();
            const std::lock_guard alone(rank_memory_);
            made = attempt(*id, worker, memory);
        }
        // Once the study is to stop, a failure may be of its making.
        if (made.run.failure.empty() ? is_interruption(made.run.stop_reason)
                                     : control_.reason_to_stop().has_value())
            return;
        source_.put(std::move(made.run), steady_now() - began);
        if (means_.trap(worker).left_a_lock) return give_up(left_lock_message);
    }
} catch (...) {
    give_up(current_failure());
}

StudyWorkers::Attempt StudyWorkers::attempt(RunId id, unsigned worker, std::optional<numa::Memory>& memory) {
    Replication run;
    run.id = id;
    run.seed = plan_.seed_at(id.index);
    try {
        const BuiltRun built = build_in_trap(means_.trap(worker), [&] { return means_.build(id); });
        if (!memory) memory.emplace(built.settings.allocator, means_.warn);
        comm::SoloTransport solo;
        comm::Communicator alone(solo);
        Job job = means_.make_job(built, alone, *memory, worker);
        job.hook_lock = &hook_lock_;
        job.requests = [this] { return Requests{control_.reason_to_stop()}; };
        if (plan_.most > 1 && id.index < seeds_with_batches) job.keep_batches(batches_per_run);
        Outcome outcome = run_sequential(job);
        if (!outcome.failure.empty()) throw std::runtime_error(outcome.failure);
        run.stop_reason = outcome.stop_reason;
        run.gvt = outcome.gvt;
        run.digest = outcome.digest;
        run.fingerprint = outcome.fingerprint;
        run.committed_events = outcome.counters.committed_events;
        run.results = std::move(outcome.results);
        run.warmup = job.statistics.warmup;
        run.end = job.end();
        run.batches = std::move(outcome.batches);
        run.warnings = built.warnings;
        run.warnings.insert(run.warnings.end(), outcome.warnings.begin(), outcome.warnings.end());
    } catch (const InputError& error) {
        run.failure = *error.what() == '\0' ? "bad input" : error.what();
        run.refused = true;
    } catch (...) {
        run.failure = current_failure();
        if (run.failure.empty()) run.failure = "an exception without a message";
    }
    // Mapping a small run's memory anew would stall the other threads, and take a good part of its time.
    if (memory && (!run.failure.empty() || memory->bytes_held() > numa::slab_bytes)) memory.reset();
    const bool short_of_memory = tells_of_memory(run.failure);
    return {std::move(run), short_of_memory};
}

}  // namespace weft::kernel
