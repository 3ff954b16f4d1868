// Rank 0's thread that serves the control socket and keeps status.json and samples.csv. Trouble with any of
// them is a warning, never the end of the run. The main thread calls it.
#pragma once

#include "kernel/daemon/checkpoint/run_directory.hpp"
#include "kernel/daemon/control/run_control.hpp"
#include "kernel/daemon/control/socket.hpp"
#include "kernel/daemon/process/helper_thread.hpp"
#include "kernel/daemon/process/log.hpp"
#include "kernel/daemon/summary/summary.hpp"

namespace weft::kernel {

class Monitor {
public:
    // `start` is the checkpoint that the run goes on from, or a blank one.
    Monitor(RunDirectory& directory, RunControl& control, Log& log, const Settings& settings,
            std::string model, int ranks, const CheckpointHeader& start);

    // Each records the end, frees the run directory, and only then answers those who wait. Call one, once.
    void finish(const Summary& summary);
    void fail(const std::string& error);

private:
    struct Reading {
        double wall_seconds;
        Time gvt;
        std::uint64_t committed_events;
        std::uint64_t processed_events;
        std::uint64_t rolled_back_events;
        Time window;
        std::uint64_t memory_bytes;
    };

    void run(const HelperThread& thread);
    void close();
    ControlServer::Answer obey(Order order);
    std::optional<std::string> answer(Order order, std::uint64_t ticket);
    Reading read(const RunControl::Status& status) const;
    const char* state(const RunControl::Status& status) const;
    std::string status_json() const;
    void open_samples(double earlier_seconds);
    void write_sample();
    void write_status();
    void or_warn(bool& warned, const std::function<void()>& write);

    RunDirectory& directory_;
    RunControl& control_;
    Log& log_;
    const Settings& settings_;
    const std::string model_;
    const int ranks_;
    const Position start_;
    ControlServer server_;
    std::optional<OutputFile> samples_;
    bool warned_of_samples_ = false;
    bool warned_of_status_ = false;

    // Set once the thread has ended.
    std::optional<Reading> last_reading_;
    std::optional<StopReason> stop_reason_;
    std::optional<std::string> error_;

    std::optional<HelperThread> thread_;
};

}  // namespace weft::kernel
