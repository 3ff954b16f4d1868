#include "kernel/daemon/run/study_runner.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "kernel/core/lps/executor.hpp"
#include "kernel/daemon/control/study_monitor.hpp"
#include "kernel/daemon/dispatch/dispatcher.hpp"
#include "kernel/daemon/dispatch/run_stock.hpp"
#include "kernel/daemon/run/runner.hpp"
#include "kernel/daemon/run/study_findings.hpp"
#include "kernel/daemon/run/study_resumption.hpp"
#include "kernel/daemon/run/study_workers.hpp"
#include "kernel/daemon/summary/progress_line.hpp"

namespace weft::kernel {

namespace {

// The summary has them all.
constexpr std::size_t most_failures_logged = 10;

class StudyRunner : Runner {
public:
    StudyRunner(Launch& launch, Setup& setup, Inputs& inputs, const StudyContext& context)
        : Runner(launch, setup, inputs, context.signalled,
                 context.resumption != nullptr ? context.resumption->journal().wall_seconds : 0),
          given_(context.given),
          resumption_(context.resumption),
          files_(inputs, launch.is_root()) {}

    Study run() {
        agree_on(ranks_, [this] {
            compare_options();
            plan_ = StudyPlan(setup_.study, settings_, setup_.options);
            if (resumption_ != nullptr && launch_.is_root()) resumption_->check_inputs(files_);
        });
        agree_on(ranks_, [this] {
            plan_workers(settings_.threads);
            containment_.emplace(settings_, control_, ranks_.rank(), false);
        });
        build_first_point();
        agree_on(ranks_, [this] {
            if (launch_.is_root()) open_files();
        });
        try {
            make_runs();
            return conclude();
        } catch (...) {
            if (monitor_) monitor_->finish({}, current_failure());
            throw;
        }
    }

private:
    // All ranks build it together, which finds bad input before anything is written. A point that the model
    // refuses will be a failed run, unless all are refused.
    void build_first_point() {
        std::map<std::string, TextFile> known;  // for a pipe cannot be read again
        const auto read = [this, &known](const std::string& path) {
            if (!known.contains(path))
                files_.add(path, known.emplace(path, inputs_.read(path)).first->second);
            return known.at(path);
        };
        const auto open = [this](const std::string& path) { return files_.open_together(ranks_, path); };
        FaultTrap& trap = containment_->traps().front();
        const FaultTrap::Thread trapped(trap);
        std::exception_ptr first_refusal;
        for (std::uint32_t point = 0; point < plan_.points; ++point) {
            try {
                agree_on(ranks_, [&] {
                    const BuiltRun built = build_in_trap(
                        trap, [&] { return BuiltRun(setup_, given_, plan_, {point, 0}, {read, open}); });
                    shape_ = shape_of(built.model);
                    for (const detail::TableType& table : built.model.tables)
                        if (!table.path.empty() && launch_.is_root())
                            log_.warn(fmt::format("{} describes one run, so a study does not write it",
                                                  printable(table.path)));
                    shape_.emplace_back("statistics",
                                        fmt::to_string(fmt::join(statistics_of(built.model), ", ")));
                    if (launch_.is_root())
                        for (const std::string& warning : built.model.warnings) log_.warn(warning);
                });
                return;
            } catch (const Refusal& refusal) {
                const std::string place = plan_.axes.empty() ? "" : "with " + plan_.flags_at(point) + ": ";
                if (!first_refusal)
                    first_refusal = std::make_exception_ptr(Refusal(refusal.code, place + refusal.what()));
            }
            agree_on(ranks_, [&] {
                if (trap.left_a_lock)
                    throw std::runtime_error("with " + plan_.flags_at(point) + ": " + left_lock_message);
            });
        }
        std::rethrow_exception(first_refusal);
    }

    // Throws unless the outputs can be written, and differ from all that is known to be an input.
    void check_outputs() {
        std::vector<std::string> paths = inputs_.files_read();
        for (const InputMark& input : files_.marks()) paths.push_back(input.path);
        for (const Sweep& axis : plan_.axes)
            if (setup_.options.find(axis.name)->is_file())
                for (const std::string& path : axis.texts) paths.push_back(inputs_.locate(path));
        outputs_.emplace(settings_, directory_ ? &*directory_ : nullptr, paths, nullptr);
    }

    // Nothing of an earlier study is touched before the last check.
    void open_files() {
        Journal start;
        if (resumption_ != nullptr) {
            resumption_->check_shape(shape_);
            start = std::move(resumption_->journal());
            directory_ = resumption_->take_directory();
        } else if (!settings_.run_dir.empty()) {
            directory_ = RunDirectory::for_new_run(settings_.run_dir, settings_.overwrite, log_.warner());
        }
        check_outputs();
        schedule_.emplace(plan_);
        if (!directory_) return;
        if (resumption_ == nullptr) directory_->clear();
        start.header = journal_header_for(setup_);
        start.header.shape = shape_;
        start.inputs = files_.marks();
        for (const Replication& run : start.runs) schedule_->record(run);
        monitor_.emplace(*directory_, control_, log_, plan_,
                         StudyMonitor::Layout{ranks_.size(), settings_.threads}, start, schedule_->counts());
    }

    void announce() {
        const std::string seeds = plan_.least == plan_.most
                                      ? std::to_string(plan_.most)
                                      : fmt::format("{} to {}", plan_.least, plan_.most);
        log_.info(fmt::format("running {} replication{} of {}{} on {} x {} (ranks x threads){}", seeds,
                              plan_.most == 1 ? "" : "s", setup_.model->name,
                              plan_.axes.empty() ? "" : fmt::format(" at each of {} points", plan_.points),
                              ranks_.size(), settings_.threads,
                              resumption_ == nullptr
                                  ? ""
                                  : fmt::format(", resumed with {} finished", schedule_->counts().finished)));
    }

    void make_runs() {
        const Builder::Services services{[this](const std::string& path) { return files_.read(path); },
                                         [this](const std::string& path) { return files_.open(path); }};
        const StudyWorkers::Means means{
            [this, services](RunId id) { return BuiltRun(setup_, given_, plan_, id, services); },
            [this](const BuiltRun& run, comm::Communicator& alone, numa::Memory& memory, unsigned worker) {
                return make_job(run.model, run.settings, alone, memory,
                                Placement::block(run.model.lp_count, 0, 1), worker);
            },
            [this](unsigned worker) -> FaultTrap& { return containment_->traps()[worker]; }, *pinning_,
            log_.warner()};
        const unsigned count = std::min(settings_.threads, plan_.points * plan_.most);
        if (!launch_.is_root()) {
            RunStock stock(ranks_, files_, control_, count);
            StudyWorkers workers(plan_, stock, control_, means, count);
            stock.serve();
            workers.stop();
            stock.send_last_report();
            trouble_ = workers.trouble();
            return;
        }
        announce();
        Dispatcher dispatcher(ranks_, *schedule_, files_, control_);
        StudyWorkers workers(plan_, dispatcher, control_, means, count);
        const std::optional<StopReason> stop = dispatcher.serve(std::bind_front(&StudyRunner::watch, this));
        workers.stop();
        watch(dispatcher.news());
        log_.end_progress();
        if (!schedule_->is_complete()) interruption_ = stop;
        trouble_ = workers.trouble();
    }

    // A failure is told at once, unless its run may yet be dropped as surplus, or all may be refused alike.
    void watch(const Dispatcher::News& news) {
        if (monitor_) monitor_->update(files_.marks(monitor_->inputs()), news.runs, news.counts);
        for (const Replication& run : news.runs)
            if (!run.failure.empty() && run.id.index < plan_.least) untold_.push_back(run);
        if (news.counts.finished != 0 || !std::ranges::all_of(news.runs, &Replication::refused))
            log_failures();
        if (steady_now() - shown_ < progress_period(log_, settings_.progress_every)) return;
        shown_ = steady_now();
        const StudySchedule::Counts& counts = news.counts;
        log_.progress(fmt::format("{} of {}{} {} finished{}", counts.finished,
                                  plan_.least == plan_.most ? "" : "at most ", plan_.points * plan_.most,
                                  plan_.axes.empty() ? "replications" : "runs",
                                  counts.failed == 0 ? "" : fmt::format(", {} failed", counts.failed)));
    }

    void log_failures() {
        for (const Replication& run : std::exchange(untold_, {}))
            if (failures_logged_++ < most_failures_logged) log_.error(failure_line(plan_, run));
    }

    Study conclude() {
        containment_.reset();
        Study study{describe()};
        study.plan = plan_;
        const Bytes reason =
            ranks_.wait(ranks_.broadcast(interruption_ ? comm::to_bytes(*interruption_) : Bytes()));
        if (!reason.empty()) study.interruption = comm::Reader(reason).get<StopReason>();
        agree_on(ranks_, [&] {
            if (launch_.is_root()) write_findings(study);
        });
        agree_on(ranks_, [this] {
            if (trouble_) std::rethrow_exception(trouble_);
        });
        if (monitor_) {
            const bool failed = !study.failures.empty() && !study.interruption;
            monitor_->finish(study.stop_reason(), failed ? failure_line(plan_, study.failures.front()) : "");
        }
        return study;
    }

    void write_findings(Study& study) {
        if (const std::string& unknown = schedule_->unknown_result(); !unknown.empty())
            throw InputError(kernel_flag(setup_.options, "precision") + ": " + unknown);
        gather_findings(*schedule_, setup_.options, study);
        if (study.finished() == 0 && !study.interruption &&
            std::ranges::all_of(study.failures, &Replication::refused))
            throw InputError(failure_line(plan_, study.failures.front()));
        for (const Replication& run : study.failures)
            if (run.id.index >= plan_.least) untold_.push_back(run);
        log_failures();
        for (const std::string& warning : study.warnings) log_.warn(warning);
        check_outputs();  // again, for the files that only later points read
        outputs_->close(study);
    }

    const std::span<const Assignment> given_;
    StudyResumption* const resumption_;
    StudyPlan plan_;
    StudyFiles files_;
    NamedValues shape_;
    std::exception_ptr trouble_;

    // On rank 0.
    std::optional<RunDirectory> directory_;
    std::optional<StudySchedule> schedule_;
    std::optional<StudyMonitor> monitor_;
    std::optional<StopReason> interruption_;
    Nanos shown_ = steady_now();
    std::vector<Replication> untold_;
    std::size_t failures_logged_ = 0;
};

}  // namespace

Study run_study(Launch& launch, Setup& setup, Inputs& inputs, const StudyContext& context) {
    return StudyRunner(launch, setup, inputs, context).run();
}

}  // namespace weft::kernel
