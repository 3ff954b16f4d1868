// Keeps a study's run directory: its journal, status.json and the control socket. Trouble with any of them is
// a warning, never the end of the study. Rank 0's main thread calls it.
#pragma once

#include "kernel/daemon/control/run_control.hpp"
#include "kernel/daemon/control/socket.hpp"
#include "kernel/daemon/process/log.hpp"
#include "kernel/daemon/study/journal.hpp"
#include "kernel/daemon/study/schedule.hpp"

namespace weft::kernel {

class StudyMonitor {
public:
    struct Layout {
        int ranks;
        unsigned threads;
    };

    // Throws if the journal cannot be begun.
    StudyMonitor(RunDirectory& directory, RunControl& control, Log& log, const StudyPlan& plan, Layout layout,
                 const Journal& start, const StudySchedule::Counts& counts);

    // The number in the journal.
    std::size_t inputs() const { return inputs_; }

    // Call it often. Failed runs are left out of the journal, so that a resume tries them again.
    void update(std::span<const InputMark> inputs, std::span<const Replication> runs,
                const StudySchedule::Counts& counts);

    // Records the end, frees the run directory, and only then answers those who wait. An `error` that is not
    // empty makes the state "failed".
    void finish(std::optional<StopReason> stop_reason, const std::string& error);

private:
    ControlServer::Answer obey(Order order);
    void write_journal(const std::function<void()>& write);
    void sync_journal();
    const char* state() const;
    std::string status_json() const;
    void write_status();

    RunDirectory& directory_;
    RunControl& control_;
    Log& log_;
    const StudyPlan& plan_;
    const Layout layout_;
    const std::string model_;
    std::optional<JournalWriter> journal_;  // until a write fails
    std::size_t inputs_;
    bool unsynced_ = false;
    StudySchedule::Counts counts_;
    ControlServer server_;
    Nanos status_written_{};
    bool warned_of_status_ = false;

    bool ended_ = false;
    std::optional<StopReason> stop_reason_;
    std::string error_;
};

}  // namespace weft::kernel
