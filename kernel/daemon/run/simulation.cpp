#include "kernel/daemon/run/simulation.hpp"

#include <fmt/format.h>

#include "kernel/core/lps/executor.hpp"
#include "kernel/core/output/rows.hpp"
#include "kernel/core/placement/partition.hpp"
#include "kernel/core/placement/profile.hpp"
#include "kernel/core/snapshot/scatter.hpp"
#include "kernel/daemon/checkpoint/writer.hpp"
#include "kernel/daemon/control/monitor.hpp"
#include "kernel/daemon/control/watchdog.hpp"
#include "kernel/daemon/inputs/rank_placement.hpp"
#include "kernel/daemon/run/model_inputs.hpp"
#include "kernel/daemon/run/resumption.hpp"
#include "kernel/daemon/run/runner.hpp"
#include "kernel/daemon/summary/progress_line.hpp"
#include "kernel/sequential/sequential.hpp"
#include "kernel/timewarp/balance/strategy.hpp"
#include "kernel/timewarp/manager/threads.hpp"

namespace weft::kernel {

namespace {

// Every rank calls it, inside agree_on(), once settings.threads is its number of workers.
Placement place_lps(const Settings& settings, LpId lps, const comm::Communicator& ranks, Inputs& inputs,
                    RankPlacement& on_ranks) {
    Placement placement = on_ranks.of(lps);
    if (!settings.shard_profile.empty())
        placement = group_shards(placement, read_profile(inputs.read(settings.shard_profile), lps),
                                 ranks.rank(), ranks.size(), settings.threads, settings.shard_size);
    // The sequential engine takes an LP's id for its slot, so there the files are only checked.
    if (settings.is_sequential()) return Placement::block(lps, 0, 1);
    return placement;
}

struct LeastLookahead {
    Time delay;

    void merge(const LeastLookahead& other) { delay = std::min(delay, other.delay); }
};

class Simulation : Runner {
public:
    Simulation(Launch& launch, Setup& setup, Inputs& inputs, const RunContext& context)
        : Runner(launch, setup, inputs, context.signalled,
                 context.resumption != nullptr ? context.resumption->header().wall_seconds : 0),
          resumption_(context.resumption),
          embedded_(context.embedded) {}

    Summary run() {
        agree_on(ranks_, [this] {
            compare_options();
            plan_threads();
            RankPlacement on_ranks(settings_, ranks_, inputs_);
            prepare_model(on_ranks);
            settle_threading();
            placement_ = place_lps(settings_, model_.lp_count, ranks_, inputs_, on_ranks);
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

    void prepare_model(RankPlacement& on_ranks) {
        for (const auto& [name, text] : start_.shape)
            if (name == "revision") model_.resumed_revision = text;
        ModelInputs files(inputs_, has_run_dir(), resumption_);
        model_inputs_ = files.lend([&](Builder::Services services) {
            services.holds = [&on_ranks](LpId lp, LpId lps) { return on_ranks.holds(lp, lps); };
            services.threads = settings_.threads;
            build_model(model_, std::move(services));
        });
        settings_.end = settings_.end.value_or(model_.default_end);
        std::string shape;
        for (const detail::TypeTag* type : model_.event_tags)
            if (type != nullptr) shape += type->name() + ' ';
        std::string declared;
        for (const std::string& statistic : statistics_of(model_)) declared += statistic + ' ';
        for (const detail::TableType& table : model_.tables) declared += table.name + ' ';
        confirm(ranks_, {{"the number of LPs", std::to_string(model_.lp_count)},
                         {"the event types", shape},
                         {"the statistics and tables", declared}});
        model_.lookahead = ranks_.wait(ranks_.all_reduce(LeastLookahead{model_.lookahead})).delay;
        if (resumption_ != nullptr) resumption_->check_model(model_, model_inputs_.size(), *settings_.end);
        std::vector<std::string> warnings = settle_statistics(settings_, model_, resumption_ != nullptr);
        if (!keeps_statistics())
            warnings.emplace_back(
                "the checkpoint was written without this model's statistics, so this run gives none");
        for (const std::string& warning : warnings)
            if (launch_.is_root()) log_.warn(warning);
    }

    bool keeps_statistics() const {
        return resumption_ == nullptr || start_.statistics.size() == model_.statistics.size();
    }

    void plan_threads() {
        if (sequential() && ranks_.size() > 1)
            throw InputError(fmt::format(
                "--sync sequential and check run on one rank, but the launcher started {}", ranks_.size()));
        plan_workers(sequential() ? 1 : settings_.threads);
    }

    void settle_threading() {
        settings_.check(model_, settings_.threads);
        if (!settings_.is_sequential()) require_balancer(settings_.balance);
        if (sequential()) return;
        settings_.threading = launch_.choose_threading(settings_.threading, best_threading(pinning_->plan()),
                                                       settings_.threads);
    }

    // Nothing of an earlier run is touched before the last check.
    void open_files() {
        if (resumption_ != nullptr)
            directory_ = resumption_->take_directory();
        else if (has_run_dir())
            directory_ = RunDirectory::for_new_run(settings_.run_dir, settings_.overwrite, log_.warner());
        outputs_.emplace(settings_, directory_ ? &*directory_ : nullptr, inputs_.files_read(),
                         resumption_ != nullptr ? &start_ : nullptr, model_.tables);
        if (directory_ && resumption_ == nullptr) directory_->clear();
        if (directory_ && resumption_ != nullptr) directory_->prune_parts();
        outputs_->open(model_);
        if (!directory_) return;
        monitor_.emplace(*directory_, control_, log_, settings_, setup_.model->name, ranks_.size(), start_);
    }

    bool writes_in_parts() {
        if (!has_run_dir() || ranks_.size() == 1) return false;
        const bool shared = all_ranks_share(ranks_, directory_ ? directory_->path() : "");
        if (!shared && launch_.is_root())
            log_.info("not every rank can write to the run directory, so checkpoints go through rank 0");
        return shared;
    }

    CheckpointHeader begin_checkpoint(const Position& position) {
        control_.checkpoint_begins(position.gvt.time);
        CheckpointHeader header = header_for(setup_, model_, model_inputs_);
        header.position = position;
        if (keeps_statistics()) header.statistics = statistics_of(model_);
        header.wall_seconds = control_.wall_seconds();
        outputs_->mark(header);
        return header;
    }

    Outcome run_engine() {
        numa::Memory memory(settings_.allocator, log_.warner());
        containment_.emplace(settings_, control_, ranks_.rank(), embedded_);
        Job job = make_job(model_, settings_, ranks_, memory, std::move(*placement_));
        if (!settings_.output.empty())
            job.write_output = [this](std::string_view text) { outputs_->write_output(text); };
        if (!settings_.trace.empty())
            job.write_trace = [this](std::string_view text) { outputs_->write_trace(text); };
        if (!settings_.per_lp.empty())
            job.write_per_lp = [this](std::string_view text) { outputs_->write_per_lp(text); };
        job.skips_tables = settings_.table_dir.empty();
        if (std::ranges::any_of(model_.tables, [this](const auto& table) {
                return !table_path(settings_.table_dir, table).empty();
            }))
            job.write_rows = [this](std::uint32_t table, std::string_view text) {
                outputs_->write_rows(table, text);
            };
        job.statistics.whole = keeps_statistics();

        CheckpointWriter writer(
            directory_ ? &*directory_ : nullptr, writes_in_parts(),
            [this](const Position& at) { return begin_checkpoint(at); },
            [this](const std::string& path, std::uint64_t bytes) { control_.checkpoint_ends(path, bytes); });
        if (has_run_dir()) job.checkpoints = &writer;
        ScatterSource source(job, start_.position, [this] { return resumption_->next_block(); });
        if (resumption_ != nullptr) job.resume_from = &source;
        job.detailed = has_run_dir();
        job.requests = [this] { return control_.requests(); };

        ProgressLine progress_line(log_, job.end(), progress_period(log_, settings_.progress_every));
        job.on_progress = [&, is_root = launch_.is_root()](const Progress& progress) {
            control_.publish(progress);
            if (is_root) progress_line.update(progress);
        };
        const Watchdog watchdog(job, control_, log_);

        announce();
        return sequential() ? run_sequential(job) : run_on_threads(job, settings_.threading, *pinning_);
    }

    void announce() {
        const std::string layout =
            sequential() ? "sequentially"
                         : fmt::format("on {} x {} (ranks x threads)", ranks_.size(), settings_.threads);
        const std::string origin =
            resumption_ == nullptr ? ""
                                   : fmt::format(", resumed at time {}", start_.position.totals.last_event);
        log_.info(
            fmt::format("running {} with {} LPs {}{}", setup_.model->name, model_.lp_count, layout, origin));
    }

    Summary summarise(Outcome outcome) {
        containment_.reset();
        log_.end_progress();
        if (launch_.is_root() && outcome.failure.empty())
            for (const std::string& warning : outcome.warnings) log_.warn(warning);
        Summary summary{describe(), model_.lp_count, std::move(outcome)};
        summary.detailed = has_run_dir();
        for (const RunDetails::RollbackCause& cause : summary.outcome.details.rollback_causes)
            summary.cause_types.push_back(model_.lp_types[model_.group_of(cause.lp).type].tag->name());
        if (!settings_.output.empty()) summary.output_file = absolute_path(settings_.output);
        summary.warmup = settings_.warmup.value_or(0);
        summary.tables = model_.tables;
        if (!settings_.table_dir.empty()) summary.table_dir = absolute_path(settings_.table_dir);
        return summary;
    }

    Resumption* resumption_;
    const bool embedded_;
    const CheckpointHeader start_ = resumption_ != nullptr ? resumption_->header() : CheckpointHeader();
    Blueprint model_;
    std::vector<InputMark> model_inputs_;
    std::optional<Placement> placement_;

    // On rank 0.
    std::optional<RunDirectory> directory_;
    std::optional<Monitor> monitor_;
};

}  // namespace

Summary simulate(Launch& launch, Setup& setup, Inputs& inputs, const RunContext& context) {
    return Simulation(launch, setup, inputs, context).run();
}

}  // namespace weft::kernel
