#include "kernel/daemon/control/watchdog.hpp"

#include <fmt/core.h>

namespace weft::kernel {

namespace {

// A warning is late by one part in this many at most, and by little more than a log line shows.
constexpr int looks_per_warning = 8;
constexpr Nanos longest_between_looks = std::chrono::milliseconds(100);

}  // namespace

Watchdog::Watchdog(const Job& job, const RunControl& control, Log& log)
    : job_(job), control_(control), log_(log), handlers_(job.traps.size()) {
    if (job.settings.stall_warning == Nanos()) return;
    const Nanos period = std::clamp<Nanos>(job.settings.stall_warning / looks_per_warning,
                                           std::chrono::milliseconds(1), longest_between_looks);
    thread_.emplace("weft-watchdog", [this, period](const HelperThread& thread) {
        while (thread.wait(period)) look(steady_now());
    });
}

void Watchdog::look(Nanos now) {
    const RunControl::Status status = control_.status();
    const Progress& progress = status.progress;
    time_.see(progress.gvt.time, now);
    key_.see(progress.gvt, now);
    rounds_.see(status.rounds, now);
    for (std::size_t i = 0; i < handlers_.size(); ++i) handlers_[i].see(job_.traps[i]->handler.look(), now);
    if (status.is_paused()) time_.since = now;
    if (status.rounds == 0 || progress.requests.any() || job_.ends_at(progress.gvt)) excused_at_ = now;

    const Nanos threshold = job_.settings.stall_warning;
    if (time_.since == now || next_warning_ == Nanos()) next_warning_ = threshold;
    const Nanos stall = now - time_.since;
    if (stall < next_warning_) return;
    const std::string why = cause(status, now - threshold * 3 / 4);
    if (why.empty()) return;
    log_.warn(fmt::format("GVT has stalled at time {} for {:.1f} s: {}", time_.value, seconds(stall), why));
    next_warning_ = 2 * stall;
}

// Empty if this rank has nothing to add. What has held since `lasting_since` counts as stuck.
std::string Watchdog::cause(const RunControl::Status& status, Nanos lasting_since) const {
    const Progress& progress = status.progress;
    const int rank = job_.ranks.rank();
    if (key_.since > lasting_since) {
        if (rank != 0 || job_.ends_at(progress.gvt)) return {};
        return fmt::format("rank {} holds it with a storm of events at that one time, the latest sent by {}",
                           progress.holder, lp_name(progress.gvt.sender()));
    }

    // A handler that never returns also keeps a checkpoint or a stop from beginning, so nothing excuses it.
    std::optional<CurrentHandler::Call> stuck;
    for (const auto& [call, since] : handlers_)
        if (call && since <= lasting_since && (!stuck || call->time < stuck->time)) stuck = call;
    if (stuck)
        return fmt::format("rank {} holds it, where {} has not returned from its event at time {}", rank,
                           lp_name(stuck->lp), stuck->time);
    if (excused_at_ > lasting_since) return {};

    const std::string earliest = fmt::format("the earliest event is on rank {}, sent by {}", progress.holder,
                                             lp_name(progress.gvt.sender()));
    if (rounds_.since > lasting_since) return rank == 0 ? earliest : "";
    const int awaited = job_.ranks.awaited();
    if (awaited >= 0)
        return fmt::format("rank {} does not answer, and is frozen or cut off unless it logs a cause; {}",
                           awaited, earliest);
    return fmt::format("rank {} completes no GVT round, as when a commit hook or a write blocks; {}", rank,
                       earliest);
}

std::string Watchdog::lp_name(LpId lp) const {
    if (lp >= job_.model.lp_count) return "no LP";
    return fmt::format("LP {} ({})", lp, job_.model.lp_types[job_.model.group_of(lp).type].tag->name());
}

}  // namespace weft::kernel
