#include "kernel/daemon/run/simulation.hpp"

#include <fmt/core.h>

#include "kernel/core/lps/executor.hpp"
#include "kernel/daemon/checkpoint/writer.hpp"
#include "kernel/daemon/control/monitor.hpp"
#include "kernel/daemon/control/watchdog.hpp"
#include "kernel/daemon/inputs/allowance.hpp"
#include "kernel/daemon/run/outputs.hpp"
#include "kernel/daemon/run/place.hpp"
#include "kernel/daemon/run/resumption.hpp"
#include "kernel/daemon/summary/progress_line.hpp"
#include "kernel/sequential/sequential.hpp"
#include "kernel/timewarp/manager/threads.hpp"
#include "numa/usage.hpp"
#include "weft/builder.hpp"

namespace weft::kernel {

namespace {

struct Peak {
    std::uint64_t bytes;

    void merge(const Peak& other) { bytes = std::max(bytes, other.bytes); }
};

class Simulation {
public:
    Simulation(Launch& launch, Setup& setup, Inputs& inputs, const RunContext& context)
        : launch_(launch),
          ranks_(launch.ranks()),
          setup_(setup),
          settings_(setup.settings),
          inputs_(inputs),
          resumption_(context.resumption),
          embedded_(context.embedded),
          control_(settings_, began_, launch.is_root(), context.signalled) {}

    Summary run() {
        agree_on(ranks_, [this] {
            compare_options(ranks_, setup_.options);
            build_model();
            plan_threads();
            placement_ = place_lps(settings_, model_.lp_count, ranks_, inputs_);
        });
        agree_on(ranks_, [this] {
            if (launch_.is_root()) open_files();
        });
        try {
            Summary summary = summarise(run_engine());
            agree_on(ranks_, [&] {
                if (outputs_) outputs_->close(summary);
            });
            if (monitor_) monitor_->finish(summary);
            return summary;
        } catch (...) {
            if (monitor_) monitor_->fail(current_failure());
            throw;
        }
    }

private:
    bool sequential() const { return settings_.is_sequential(); }
    bool has_run_dir() const { return !settings_.run_dir.empty(); }
    double earlier_seconds() const { return resumption_ != nullptr ? resumption_->header().wall_seconds : 0; }
    double wall_seconds() const { return earlier_seconds() + seconds(steady_now() - began_); }
    Position start() const { return resumption_ != nullptr ? resumption_->header().position : Position(); }

    TextFile read_for_model(const std::string& path) {
        TextFile file = inputs_.read(path);
        if (!has_run_dir()) return file;
        model_inputs_.push_back(InputMark::of(path, file));
        if (resumption_ != nullptr) resumption_->check_input(model_inputs_.size() - 1, model_inputs_.back());
        return file;
    }

    void build_model() {
        Builder builder(model_, settings_.seed,
                        [this](const std::string& path) { return read_for_model(path); });
        setup_.instance.build(builder);
        if (launch_.is_root())
            for (const std::string& warning : model_.warnings) launch_.log().warn(warning);
        settings_.end = settings_.end.value_or(model_.default_end);
        std::string shape;
        for (const detail::TypeTag* type : model_.event_tags)
            if (type != nullptr) shape += type->name() + ' ';
        ranks_.wait(confirm(
            ranks_, {{"the number of LPs", std::to_string(model_.lp_count)}, {"the event types", shape}}));
        if (resumption_ == nullptr) return;
        resumption_->check_model(model_, model_inputs_.size());
        resumption_->check_end(*settings_.end);
    }

    void plan_threads() {
        if (sequential() && ranks_.size() > 1)
            throw InputError(fmt::format(
                "--sync sequential and check run on one rank, but the launcher started {}", ranks_.size()));
        pinning_ = launch_.plan_cpus(sequential() ? 1 : settings_.threads);
        settings_.threads = static_cast<unsigned>(pinning_->plan().workers.size());
        if (!settings_.memory_limit) settings_.memory_limit = default_memory_limit(launch_.ranks_on_host());
        settings_.check(model_, settings_.threads);
        if (sequential()) return;
        if (settings_.threading == Threading::automatic)
            settings_.threading =
                launch_.granted_threading(best_threading(pinning_->plan()), settings_.threads);
        launch_.check_threading(settings_.threading, settings_.threads);
    }

    // Nothing of an earlier run is touched before the last check.
    void open_files() {
        Log& log = launch_.log();
        if (resumption_ != nullptr)
            directory_ = resumption_->take_directory();
        else if (has_run_dir())
            directory_ = RunDirectory::for_new_run(settings_.run_dir, settings_.overwrite,
                                                   [&log](const std::string& warning) { log.warn(warning); });
        outputs_.emplace(settings_, directory_ ? &*directory_ : nullptr, inputs_.files_read(),
                         resumption_ != nullptr ? &resumption_->header() : nullptr);
        if (directory_ && resumption_ == nullptr) directory_->clear();
        outputs_->open(model_);
        if (!directory_) return;
        monitor_.emplace(*directory_, control_, log,
                         Monitor::Subject{setup_.model->name, ranks_.size(), settings_.threads,
                                          *settings_.end, began_, start(), earlier_seconds()});
    }

    CheckpointHeader begin_checkpoint(const Position& position) {
        control_.checkpoint_begins(position.gvt.time);
        CheckpointHeader header = header_for(setup_, model_, model_inputs_);
        header.position = position;
        header.wall_seconds = wall_seconds();
        outputs_->mark(header);
        return header;
    }

    Outcome run_engine() {
        Log& log = launch_.log();
        numa::Memory memory(settings_.allocator, [&log](const std::string& warning) { log.warn(warning); });
        Job job{model_, settings_, ranks_, memory, std::move(*placement_), {}};
        for (const numa::Affinity& affinity : pinning_->plan().workers)
            job.worker_nodes.push_back(affinity.node);
        if (!settings_.output.empty())
            job.write_output = [this](std::string_view text) { outputs_->write_output(text); };
        if (!settings_.trace.empty())
            job.write_trace = [this](std::string_view text) { outputs_->write_trace(text); };

        CheckpointWriter writer(
            directory_ ? &*directory_ : nullptr, [this](const Position& at) { return begin_checkpoint(at); },
            [this](const std::string& path, std::uint64_t bytes) { control_.checkpoint_ends(path, bytes); });
        if (has_run_dir()) job.checkpoints = &writer;
        if (resumption_ != nullptr) job.resume_from = &resumption_->source();
        job.detailed = has_run_dir();
        job.resident_bytes = resident_meter();
        job.requests = [this] { return control_.requests(); };

        ProgressLine progress_line(log, job.end(), settings_.progress_every);
        job.on_progress = [&, is_root = launch_.is_root()](const Progress& progress) {
            control_.publish(progress);
            if (is_root) progress_line.update(progress);
        };
        Containment containment(settings_, ranks_.rank(), embedded_);
        for (FaultTrap& trap : containment.traps()) job.traps.push_back(&trap);
        const Watchdog watchdog(job, control_, containment, log);

        announce();
        return sequential() ? run_sequential(job) : run_on_threads(job, settings_.threading, *pinning_);
    }

    void announce() {
        const std::string layout =
            sequential() ? "sequentially"
                         : fmt::format("on {} x {} (ranks x threads)", ranks_.size(), settings_.threads);
        const std::string origin =
            resumption_ == nullptr ? "" : fmt::format(", resumed at time {}", start().totals.last_event);
        launch_.log().info(
            fmt::format("running {} with {} LPs {}{}", setup_.model->name, model_.lp_count, layout, origin));
    }

    Summary summarise(Outcome outcome) {
        launch_.log().end_progress();
        if (launch_.is_root() && outcome.failure.empty())
            for (const std::string& warning : outcome.warnings) launch_.log().warn(warning);
        Summary summary;
        summary.outcome = std::move(outcome);
        summary.wall_seconds = wall_seconds();
        summary.peak_memory_bytes = ranks_.wait(ranks_.all_reduce(Peak{numa::peak_resident_bytes()})).bytes;
        summary.model = setup_.model->name;
        summary.lps = model_.lp_count;
        summary.ranks = ranks_.size();
        summary.threads = settings_.threads;
        for (const Option& option : setup_.options.all())
            summary.options.emplace_back(option.name(), option.value());
        summary.detailed = has_run_dir();
        for (const RunDetails::RollbackCause& cause : summary.outcome.details.rollback_causes)
            summary.cause_types.push_back(model_.lp_types[model_.group_of(cause.lp).type].tag->name());
        if (!settings_.output.empty()) summary.output_file = absolute_path(settings_.output);
        return summary;
    }

    Launch& launch_;
    comm::Communicator& ranks_;
    Setup& setup_;
    Settings& settings_;
    Inputs& inputs_;
    Resumption* resumption_;
    const bool embedded_;
    const Nanos began_ = steady_now();
    RunControl control_;
    Blueprint model_;
    std::vector<InputMark> model_inputs_;
    std::unique_ptr<numa::Pinning> pinning_;
    std::optional<Placement> placement_;

    // On rank 0.
    std::optional<RunDirectory> directory_;
    std::optional<Outputs> outputs_;
    std::optional<Monitor> monitor_;
};

}  // namespace

// Hosts may differ in their cores, so the number of threads is each rank's own affair.
void compare_options(comm::Communicator& ranks, const Options& options) {
    NamedValues facts;
    for (const Option& option : options.all())
        if (option.name() != "threads")
            facts.emplace_back("--" + option.name(), weft::to_text(option.value()));
    ranks.wait(confirm(ranks, facts));
}

Summary simulate(Launch& launch, Setup& setup, Inputs& inputs, const RunContext& context) {
    return Simulation(launch, setup, inputs, context).run();
}

}  // namespace weft::kernel
