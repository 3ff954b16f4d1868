#include "kernel/daemon/run/replications.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <condition_variable>
#include <thread>

#include "kernel/core/lps/executor.hpp"
#include "kernel/daemon/control/containment.hpp"
#include "kernel/daemon/control/run_control.hpp"
#include "kernel/daemon/inputs/agreement.hpp"
#include "kernel/daemon/inputs/allowance.hpp"
#include "kernel/daemon/run/outputs.hpp"
#include "kernel/daemon/run/simulation.hpp"
#include "kernel/sequential/sequential.hpp"
#include "numa/usage.hpp"
#include "weft/builder.hpp"
#include "weft/detail/codec.hpp"

namespace weft::kernel {

namespace {

// How often the ranks compare notes: soon enough for a person, and too seldom to slow the workers.
constexpr std::chrono::milliseconds roll_call_period{20};

// Unless --progress-every says otherwise.
constexpr Nanos roll_line_on_terminal = std::chrono::milliseconds(200);
constexpr Nanos roll_line_in_log = std::chrono::seconds(10);

struct ReplicationCount {
    std::uint64_t working = 0;  // threads
    std::uint64_t finished = 0;
    std::uint64_t peak_memory_bytes = 0;
    Requests requests{};

    void merge(const ReplicationCount& other) {
        working += other.working;
        finished += other.finished;
        peak_memory_bytes = std::max(peak_memory_bytes, other.peak_memory_bytes);
        requests.merge(other.requests);
    }
};

void check_replicable(const Settings& settings, std::uint32_t count) {
    const auto needless = [](bool given, const char* option, const char* reason) {
        if (given) throw InputError(fmt::format("{} makes no sense with --replications: {}", option, reason));
    };
    const char* const of_one_run = "it describes one run; make that run alone, with its --seed";
    needless(!settings.output.empty(), "--output", of_one_run);
    needless(!settings.profile.empty(), "--profile", of_one_run);
    needless(!settings.trace.empty(), "--trace", of_one_run);
    const char* const unsaved = "they have no checkpoints";
    needless(!settings.run_dir.empty(), "--run-dir", unsaved);
    needless(settings.checkpoint_every != Nanos(), "--checkpoint-every", unsaved);
    needless(settings.overwrite, "--overwrite", unsaved);
    const char* const whole = "each runs whole on one thread";
    needless(settings.sync == Sync::conservative, "--sync conservative", whole);
    needless(settings.partition != "block" && settings.partition != "round-robin", "--partition FILE", whole);
    needless(!settings.shard_profile.empty(), "--shard-profile", whole);
    if (settings.seed + (count - 1) < settings.seed)
        throw InputError("--seed and --replications go past the largest seed, 2^64 - 1");
}

class Replicator {
public:
    Replicator(Launch& launch, Setup& setup, Inputs& inputs, std::span<const Assignment> given,
               const std::atomic<bool>& signalled)
        : launch_(launch),
          ranks_(launch.ranks()),
          setup_(setup),
          settings_(setup.settings),
          inputs_(inputs),
          given_(given),
          control_(settings_, began_, launch.is_root(), &signalled),
          next_(ranks_.rank()) {}

    Study run() {
        agree_on(ranks_, [this] { prepare(); });
        launch_.log().info(fmt::format("running {} replications of {} on {} x {} (ranks x threads)",
                                       setup_.replications, setup_.model->name, ranks_.size(),
                                       settings_.threads));
        const ReplicationCount last = supervise();
        agree_on(ranks_, [this] {
            if (failure_) std::rethrow_exception(failure_);
        });
        Study study = collect(last);
        agree_on(ranks_, [&] {
            if (outputs_) outputs_->close(study);
        });
        return study;
    }

private:
    // The model is built once by all ranks together, which finds bad input early and fetches its files.
    void prepare() {
        compare_options(ranks_, setup_.options);
        check_replicable(settings_, setup_.replications);
        Blueprint model;
        Builder builder(model, settings_.seed, [this](const std::string& path) {
            return files_.insert_or_assign(path, inputs_.read(path)).first->second;
        });
        setup_.instance.build(builder);
        if (launch_.is_root())
            for (const std::string& warning : model.warnings) launch_.log().warn(warning);
        pinning_ = launch_.plan_cpus(settings_.threads);
        settings_.threads = static_cast<unsigned>(pinning_->plan().workers.size());
        if (!settings_.memory_limit) settings_.memory_limit = default_memory_limit(launch_.ranks_on_host());
        if (launch_.is_root()) outputs_.emplace(settings_, nullptr, inputs_.files_read(), nullptr);
    }

    ReplicationCount supervise() {
        containment_.emplace(settings_, control_, ranks_.rank(), false);
        std::vector<std::jthread> threads;
        try {
            for (unsigned worker = 0; worker < std::min(settings_.threads, setup_.replications); ++worker)
                threads.emplace_back([this, worker] { work(worker); });
        } catch (...) {
            fail("cannot start a thread");
        }
        Log& log = launch_.log();
        const Nanos usual_period = log.on_terminal() ? roll_line_on_terminal : roll_line_in_log;
        const Nanos period = settings_.progress_every == Nanos() ? usual_period : settings_.progress_every;
        for (Nanos shown = began_;;) {
            const ReplicationCount all = ranks_.wait(ranks_.all_reduce(answer_roll_call(threads.size())));
            if (all.requests.stop) control_.ask_to_stop();
            if (!interruption_) interruption_ = all.requests.stop;
            if (all.working == 0) {
                log.end_progress();
                return all;
            }
            if (steady_now() - shown < period) continue;
            shown = steady_now();
            log.progress(fmt::format("{} of {} replications finished", all.finished, setup_.replications));
        }
    }

    ReplicationCount answer_roll_call(std::size_t threads) {
        std::unique_lock lock(mutex_);
        thread_ended_.wait_for(lock, roll_call_period);
        return {threads - ended_threads_, finished_, numa::peak_resident_bytes(), control_.requests()};
    }

    void work(unsigned worker) {
        pinning_->pin_worker(worker);
        while (!control_.reason_to_stop()) {
            const std::uint64_t index = next_.fetch_add(ranks_.size(), std::memory_order_relaxed);
            if (index >= setup_.replications) break;
            const std::uint64_t seed = settings_.seed + index;
            try {
                keep(seed, run_one(seed, worker));
            } catch (...) {
                fail(fmt::format("the replication with --seed {} failed", seed));
            }
        }
        const std::lock_guard lock(mutex_);
        ++ended_threads_;
        thread_ended_.notify_one();
    }

    // It has a model object of its own, so a model need not expect to be built on several threads.
    Outcome run_one(std::uint64_t seed, unsigned worker) {
        Setup own(setup_.model);
        assign(own.options, given_);
        Settings& settings = own.settings;
        settings.seed = seed;
        settings.memory_limit = settings_.memory_limit;
        if (!settings.is_sequential()) settings.sync = Sync::sequential;

        Blueprint model;
        Builder builder(model, seed, [this](const std::string& path) {
            if (const auto file = files_.find(path); file != files_.end()) return file->second;
            throw InputError("the model reads " + printable(path) + ", which it did not with the first seed");
        });
        own.instance.build(builder);

        comm::SoloTransport solo;
        comm::Communicator alone(solo);
        numa::Memory memory(settings.allocator,
                            [this](const std::string& text) { launch_.log().warn(text); });
        Job job{model,
                settings,
                alone,
                memory,
                Placement::block(model.lp_count, 0, 1),
                {pinning_->plan().workers[worker].node}};
        job.traps = {&containment_->traps()[worker]};
        job.hook_lock = &hook_lock_;
        job.resident_bytes = resident_meter();
        job.requests = [this] { return Requests{control_.reason_to_stop()}; };
        return run_sequential(job);
    }

    void keep(std::uint64_t seed, const Outcome& outcome) {
        if (!outcome.failure.empty()) throw std::runtime_error(outcome.failure);
        if (is_interruption(outcome.stop_reason)) return;
        const std::lock_guard lock(mutex_);
        if (!outcome.warnings.empty() && !std::exchange(warned_, true))
            for (const std::string& warning : outcome.warnings)
                launch_.log().warn(fmt::format("with --seed {}, {}", seed, warning));
        const Replication replication{seed,           outcome.stop_reason, outcome.gvt,
                                      outcome.digest, outcome.fingerprint, outcome.counters.committed_events,
                                      outcome.results};
        detail::encode(replication, replications_);
        ++finished_;
    }

    // For the exception in flight. The first is kept.
    void fail(const std::string& context) {
        control_.ask_to_stop();
        const std::string message = context + ": " + current_failure();
        const std::lock_guard lock(mutex_);
        if (failure_) return;
        try {
            throw;
        } catch (const InputError&) {
            failure_ = std::make_exception_ptr(InputError(message));
        } catch (...) {
            failure_ = std::make_exception_ptr(std::runtime_error(message));
        }
    }

    Study collect(const ReplicationCount& last) {
        Study study;
        study.model = setup_.model->name;
        study.ranks = ranks_.size();
        study.threads = settings_.threads;
        for (const Option& option : setup_.options.all())
            study.options.emplace_back(option.name(), option.value());
        study.wanted = setup_.replications;
        if (last.finished < study.wanted) study.interruption = interruption_;
        const Bytes all = ranks_.wait(ranks_.gather(std::move(replications_)));
        for (detail::Decoder decoder(all); decoder.bytes_left() != 0;)
            decoder(study.replications.emplace_back());
        std::ranges::sort(study.replications, {}, &Replication::seed);
        study.wall_seconds = seconds(steady_now() - began_);
        study.peak_memory_bytes = last.peak_memory_bytes;
        return study;
    }

    Launch& launch_;
    comm::Communicator& ranks_;
    Setup& setup_;
    Settings& settings_;
    Inputs& inputs_;
    std::span<const Assignment> given_;
    const Nanos began_ = steady_now();
    RunControl control_;
    std::map<std::string, TextFile> files_;
    std::unique_ptr<numa::Pinning> pinning_;
    std::optional<Outputs> outputs_;  // on rank 0
    std::optional<Containment> containment_;
    std::mutex hook_lock_;

    std::optional<StopReason> interruption_;  // the first that the ranks heard of
    std::atomic<std::uint64_t> next_;         // publishes only itself

    std::mutex mutex_;  // guards all below
    std::condition_variable thread_ended_;
    std::size_t ended_threads_ = 0;
    std::uint64_t finished_ = 0;
    bool warned_ = false;
    Bytes replications_;
    std::exception_ptr failure_;
};

}  // namespace

Study replicate(Launch& launch, Setup& setup, Inputs& inputs, std::span<const Assignment> given,
                const std::atomic<bool>& signalled) {
    return Replicator(launch, setup, inputs, given, signalled).run();
}

}  // namespace weft::kernel
