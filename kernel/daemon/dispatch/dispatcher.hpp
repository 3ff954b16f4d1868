// Rank 0's side of a study: it hands the runs out to its own workers and to the other ranks as they ask, and
// takes in what came of them. The main thread calls all but a RunSource's functions.
#pragma once

#include <condition_variable>
#include <mutex>

#include "comm/communicator.hpp"
#include "kernel/daemon/control/run_control.hpp"
#include "kernel/daemon/dispatch/run_source.hpp"
#include "kernel/daemon/dispatch/study_files.hpp"
#include "kernel/daemon/study/schedule.hpp"

namespace weft::kernel {

class Dispatcher final : public RunSource {
public:
    struct News {
        std::vector<Replication> runs;  // since the last news
        StudySchedule::Counts counts;
    };

    // Nothing else may use `schedule` while the workers live.
    Dispatcher(comm::Communicator& ranks, StudySchedule& schedule, StudyFiles& files, RunControl& control)
        : ranks_(ranks), files_(files), control_(control), schedule_(schedule) {}

    std::optional<RunId> take() override;
    void put(Replication run, Nanos took) override;
    void close() override;

    // Calls `watch` every few hundredths of a second until the study is complete or some rank is to stop, and
    // the other ranks have ended. Returns what first stopped a rank.
    std::optional<StopReason> serve(const std::function<void(const News&)>& watch);

    News news();

private:
    bool is_over() const { return schedule_.is_complete() || !schedule_.unknown_result().empty(); }
    bool read_reports();
    void read_report(int rank, comm::Reader items);
    void hand_out();
    void end_others();

    comm::Communicator& ranks_;
    StudyFiles& files_;
    RunControl& control_;
    std::map<int, std::uint32_t> wanted_;  // by the ranks that wait for runs
    std::optional<StopReason> stop_;
    int live_ranks_ = ranks_.size() - 1;
    bool ended_ = false;

    std::mutex mutex_;  // guards all below
    std::condition_variable work_came_;
    std::condition_variable became_over_;
    StudySchedule& schedule_;
    std::vector<Replication> fresh_;
    bool closed_ = false;
};

}  // namespace weft::kernel
