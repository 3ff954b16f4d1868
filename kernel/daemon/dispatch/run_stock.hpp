// Another rank's side of a study: it asks rank 0 for a run for each idle worker, and reports what came of
// them. While runs are short it keeps some in stock, so that no worker waits for the wire, and it gives back
// a stock that stops moving. The main thread calls all but a RunSource's functions.
#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>

#include "comm/communicator.hpp"
#include "kernel/daemon/control/run_control.hpp"
#include "kernel/daemon/dispatch/run_source.hpp"
#include "kernel/daemon/dispatch/study_files.hpp"

namespace weft::kernel {

class RunStock final : public RunSource {
public:
    RunStock(comm::Communicator& ranks, StudyFiles& files, const RunControl& control, unsigned workers)
        : ranks_(ranks), files_(files), control_(control), workers_(workers) {}

    std::optional<RunId> take() override;
    void put(Replication run, Nanos took) override;
    void close() override;

    // Returns once rank 0 has ended the study.
    void serve();

    // Then, once the workers have ended.
    void send_last_report();

private:
    bool read_orders();
    Bytes report(Nanos now);

    comm::Communicator& ranks_;
    StudyFiles& files_;
    const RunControl& control_;
    const unsigned workers_;
    std::size_t on_order_ = 0;
    Nanos reported_{};
    bool told_of_stop_ = false;

    std::mutex mutex_;  // guards all below
    std::condition_variable work_came_;
    std::condition_variable ran_dry_;
    std::deque<RunId> stock_;
    Nanos moved_{};                  // when a run last left the stock, or came into an empty one
    std::optional<Nanos> run_time_;  // lately
    std::size_t idle_workers_ = 0;
    Bytes finished_;
    bool closed_ = false;
};

}  // namespace weft::kernel
