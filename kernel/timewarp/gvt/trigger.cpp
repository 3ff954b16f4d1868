#include "kernel/timewarp/gvt/trigger.hpp"

namespace weft::kernel {

namespace {

using std::chrono::microseconds;

// Where the window moves only with the manager's GVT, a round follows the last almost at once.
constexpr Nanos continuous_period = microseconds(5);

// Where rounds stop the workers, or serve only output and the end of the run.
constexpr Nanos relaxed_period = microseconds(500);

// Whatever the trigger, signals and checkpoints need a round now and then.
constexpr Nanos longest_wait = std::chrono::milliseconds(200);

Nanos period_for(const Settings& settings, bool floor_is_gvt) {
    if (settings.gvt_trigger.kind == GvtTrigger::Kind::time)
        return Nanos(static_cast<std::int64_t>(settings.gvt_trigger.value * 1e6));
    if (settings.gvt_trigger.kind != GvtTrigger::Kind::automatic || settings.poll_threshold != 0)
        return longest_wait;
    return settings.gvt == GvtPolicy::mattern && !floor_is_gvt ? continuous_period : relaxed_period;
}

}  // namespace

Trigger::Trigger(const RankState& rank_state, const WorkerPool& pool)
    : rank_(rank_state),
      pool_(pool),
      settings_(rank_.job.settings),
      period_(period_for(settings_, rank_.floor_is_gvt())) {}

void Trigger::round_begins(Nanos now) {
    began_ = now;
    if (settings_.gvt_trigger.kind == GvtTrigger::Kind::count) processed_before_ = pool_.activity().processed;
}

bool Trigger::is_due(Nanos now) {
    if (now - began_ >= period_) return true;
    // Where the floor is GVT, idle workers are not waiting for a round.
    if (rank_.floor_is_gvt()) return false;
    if (pool_.all_idle()) return true;
    if (settings_.poll_threshold != 0)
        return rank_.ltsf->active(settings_.poll_threshold) < settings_.poll_threshold;
    return settings_.gvt_trigger.kind == GvtTrigger::Kind::count &&
           static_cast<double>(pool_.activity().processed - processed_before_) >= settings_.gvt_trigger.value;
}

}  // namespace weft::kernel
