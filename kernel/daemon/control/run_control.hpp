// Stands between one rank's engine and the threads that watch or steer it: requests go in and progress comes
// out. A request stays up until it has been met, so none is lost. Any thread may call it.
#pragma once

#include <atomic>
#include <mutex>

#include "kernel/core/job/job.hpp"

namespace weft::kernel {

class RunControl {
public:
    struct LastCheckpoint {
        std::string path;
        Time gvt = 0;
        std::uint64_t bytes = 0;
        double seconds = 0;        // from its first byte until it was on disk
        std::uint64_t ticket = 0;  // it meets the requests up to this one
    };

    struct Status {
        Progress progress;
        std::uint64_t rounds = 0;
        std::uint64_t paused_rounds = 0;  // in a row

        // The first such round only tells the workers to stop.
        bool is_paused() const { return paused_rounds > 1; }
    };

    // `signalled` may be null. Periodic checkpoints are asked for by rank 0 alone, which sees them end.
    RunControl(const Settings& settings, bool is_root, const std::atomic<bool>* signalled,
               double earlier_seconds)
        : signalled_(signalled),
          earlier_seconds_(earlier_seconds),
          deadline_(settings.max_wall == Nanos() ? Nanos::max() : began_ + settings.max_wall),
          period_(is_root ? settings.checkpoint_every : Nanos()) {}

    // The engine's side, from one thread at a time. requests() is on the path of every GVT round.
    Requests requests() {
        Requests asked;
        const Nanos now = period_ != Nanos() ? steady_now() : Nanos();
        asked.stop = reason_to_stop();
        asked.pause = wants_pause();
        if (!period_start_) period_start_ = now;
        asked.checkpoint = tickets_.load(std::memory_order_relaxed) != current_.ticket ||
                           (period_ != Nanos() && now - *period_start_ >= period_ && !asked.pause);
        return asked;
    }

    void publish(const Progress& progress) {
        const std::lock_guard lock(mutex_);
        status_.progress = progress;
        ++status_.rounds;
        status_.paused_rounds = progress.requests.pause ? status_.paused_rounds + 1 : 0;
    }

    void checkpoint_begins(Time gvt) {
        checkpoint_began_ = steady_now();
        writing_.store(true, std::memory_order_relaxed);
        current_.gvt = gvt;
        current_.ticket = tickets_.load(std::memory_order_relaxed);
    }

    void checkpoint_ends(const std::string& path, std::uint64_t bytes) {
        period_start_.reset();
        writing_.store(false, std::memory_order_relaxed);
        current_.path = path;
        current_.bytes = bytes;
        current_.seconds = seconds(steady_now() - checkpoint_began_);
        const std::lock_guard lock(mutex_);
        last_checkpoint_ = current_;
    }

    // The other side.
    double wall_seconds() const { return earlier_seconds_ + seconds(steady_now() - began_); }

    std::optional<StopReason> reason_to_stop() const {
        if (signalled_ != nullptr && signalled_->load(std::memory_order_relaxed)) return StopReason::signal;
        if (stop_.load(std::memory_order_relaxed)) return StopReason::request;
        if (deadline_ != Nanos::max() && steady_now() >= deadline_) return StopReason::wall_limit;
        return {};
    }

    bool is_writing_checkpoint() const { return writing_.load(std::memory_order_relaxed); }
    void ask_to_stop() { stop_.store(true, std::memory_order_relaxed); }
    void set_pause(bool pause) { pause_.store(pause, std::memory_order_relaxed); }
    bool wants_pause() const { return pause_.load(std::memory_order_relaxed); }
    std::uint64_t ask_for_checkpoint() { return tickets_.fetch_add(1, std::memory_order_relaxed) + 1; }

    Status status() const {
        const std::lock_guard lock(mutex_);
        return status_;
    }

    std::optional<LastCheckpoint> last_checkpoint() const {
        const std::lock_guard lock(mutex_);
        return last_checkpoint_;
    }

private:
    // Each of these five publishes only itself.
    const std::atomic<bool>* signalled_;
    std::atomic<bool> stop_ = false;
    std::atomic<bool> pause_ = false;
    std::atomic<bool> writing_ = false;
    std::atomic<std::uint64_t> tickets_ = 0;

    const double earlier_seconds_;  // before a resume
    const Nanos began_ = steady_now();
    const Nanos deadline_;
    const Nanos period_;
    std::optional<Nanos> period_start_;  // the first round after the start or a checkpoint
    Nanos checkpoint_began_{};
    LastCheckpoint current_;

    mutable std::mutex mutex_;
    Status status_;
    std::optional<LastCheckpoint> last_checkpoint_;
};

}  // namespace weft::kernel
