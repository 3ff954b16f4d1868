#include "kernel/daemon/control/study_monitor.hpp"

#include "kernel/daemon/process/launch.hpp"
#include "kernel/daemon/summary/summary_parts.hpp"

namespace weft::kernel {

namespace {

// For status.json, and for putting the journal on disk.
constexpr Nanos study_status_period = std::chrono::seconds(1);

}  // namespace

StudyMonitor::StudyMonitor(RunDirectory& directory, RunControl& control, Log& log, const StudyPlan& plan,
                           Layout layout, const Journal& start, const StudySchedule::Counts& counts)
    : directory_(directory),
      control_(control),
      log_(log),
      plan_(plan),
      layout_(layout),
      model_(start.header.model),
      journal_(std::in_place, directory, start),
      inputs_(start.inputs.size()),
      counts_(counts),
      server_(std::bind_front(&StudyMonitor::obey, this)) {
    try {
        server_.listen(directory.path());
    } catch (const std::runtime_error& error) {
        log.warn(std::string(error.what()) + "; `ctl` cannot steer this study, but signals can");
    }
    write_status();
}

void StudyMonitor::update(std::span<const InputMark> inputs, std::span<const Replication> runs,
                          const StudySchedule::Counts& counts) {
    counts_ = counts;
    inputs_ += inputs.size();
    unsynced_ |= !runs.empty();
    write_journal([&] {
        for (const InputMark& input : inputs) journal_->add(input);
        for (const Replication& run : runs)
            if (run.failure.empty()) journal_->add(run);
        journal_->flush();
    });
    if (steady_now() - status_written_ >= study_status_period) {
        if (unsynced_) sync_journal();
        write_status();
    }
    server_.serve(-1, {});
}

void StudyMonitor::finish(std::optional<StopReason> stop_reason, const std::string& error) {
    ended_ = true;
    stop_reason_ = stop_reason;
    error_ = error;
    sync_journal();
    write_status();
    server_.stop_listening();
    directory_.unlock();
    server_.serve(-1, {});
}

void StudyMonitor::write_journal(const std::function<void()>& write) {
    try {
        if (journal_) write();
    } catch (const std::runtime_error&) {
        log_.warn(cannot("write", directory_.file(run_files::journal)) +
                  "; the study goes on, but a resume would repeat the runs from here");
        journal_.reset();
    }
}

void StudyMonitor::sync_journal() {
    unsynced_ = false;
    write_journal([this] { journal_->sync(control_.wall_seconds()); });
}

ControlServer::Answer StudyMonitor::obey(Order order) {
    if (order == Order::pause || order == Order::proceed)
        throw InputError("a study does not pause; `stop` ends it, and `resume` continues it");
    if (order == Order::checkpoint) sync_journal();
    if (order == Order::checkpoint && !journal_) throw InputError("the study's journal could not be written");
    if (order == Order::stop) {
        log_.info("asked to stop");
        control_.ask_to_stop();
    }
    return [this, order]() -> std::optional<std::string> {
        if (order == Order::stop && !ended_) return {};
        return std::string(answer_ok) + status_json();
    };
}

const char* StudyMonitor::state() const {
    if (!ended_) return control_.reason_to_stop() ? "stopping" : "running";
    if (!error_.empty()) return "failed";
    return stop_reason_ && is_interruption(*stop_reason_) ? "stopped" : "finished";
}

std::string StudyMonitor::status_json() const {
    Json json;
    json["state"] = state();
    json["model"] = model_;
    json["host"] = host_name();
    json["pid"] = ::getpid();
    json["ranks"] = layout_.ranks;
    json["threads"] = layout_.threads;
    json["updated"] = seconds(std::chrono::system_clock::now().time_since_epoch());
    json["wall_seconds"] = control_.wall_seconds();
    json["points"] = plan_.points;
    json["complete_points"] = counts_.complete_points;
    json["most_runs"] = std::uint64_t{plan_.points} * plan_.most;
    json["finished_runs"] = counts_.finished;
    json["failed_runs"] = counts_.failed;
    if (stop_reason_) json["stop_reason"] = name_of(*stop_reason_);
    if (!error_.empty()) json["error"] = error_;
    return dumped(json);
}

void StudyMonitor::write_status() {
    status_written_ = steady_now();
    try {
        directory_.replace(run_files::status, status_json());
    } catch (const std::runtime_error& error) {
        if (!std::exchange(warned_of_status_, true))
            log_.warn(std::string(error.what()) + "; the study goes on");
    }
}

}  // namespace weft::kernel
