#include "kernel/timewarp/shard/finality.hpp"

#include "weft/context.hpp"

namespace weft::kernel {

namespace {

// A moment is one to two of these: far longer than shards stay apart, and too short for a person to wait.
constexpr Nanos pace_period = std::chrono::milliseconds(50);

// With slow events it is longer, or a conservative run would admit fewer of them than it has workers.
constexpr double events_per_pace_period = 8;

// In nanoseconds, and a little less than a pause waits for GVT.
constexpr double longest_backlog = 0.3e9;

// Before every event of that time and depth.
Key start_of_ties(const Key& key) { return {key.time, std::uint64_t{key.depth()} << Key::depth_shift, 0}; }

}  // namespace

Time GvtPace::reach(Time gvt, Nanos now, double event_cost) {
    // The leap from zero to the first event, or to a checkpoint's time, says nothing of the pace.
    if (older_.gvt == 0) older_ = newer_ = {gvt, now};
    const double period =
        std::max(static_cast<double>(pace_period.count()), events_per_pace_period * event_cost);
    if (static_cast<double>((now - newer_.at).count()) >= period) older_ = std::exchange(newer_, {gvt, now});
    const double moments = static_cast<double>((now - older_.at).count()) / (2 * period);
    return gvt == never ? 0 : (gvt - older_.gvt) / std::max(moments, 1.0);
}

// A state period that is given holds for every event, and lazy cancellation must see all that is sent again.
Finality::Finality(const Settings& settings, const Blueprint& model)
    : lookahead_(model.lookahead),
      conservative_(settings.sync == Sync::conservative),
      always_logs_(settings.state_period != 0 || settings.cancellation == CancellationPolicy::lazy),
      ties_are_final_(lookahead_ == 0 && !model.may_stop && !always_logs_) {}

// Where the lookahead vanishes beside the time, a child is still deeper than its parent.
Horizon Finality::lookahead_horizon(const Key& gvt, Time lookahead) {
    const Time arrival = detail::earliest_arrival(gvt.time, lookahead);
    return arrival > gvt.time ? Horizon::before(arrival) : Horizon{gvt.time, gvt.tie};
}

// With a lookahead, about the time at which it was sent. Without, just short of it: it may be the
// anti-message for the event that would otherwise stand at GVT, or be missing from the ties there.
Key Finality::gvt_behind(const Key& in_flight) const {
    if (in_flight.time == never) return in_flight;
    if (ties_are_final_) return start_of_ties(in_flight);
    if (lookahead_ == 0) return {in_flight.time, in_flight.tie, in_flight.stamp - Key::stamp_step / 2};
    Time time = std::max(in_flight.time - lookahead_, 0.0);
    if (time + lookahead_ > in_flight.time) time = std::nextafter(time, 0.0);
    return Key::at(time);
}

Horizon Finality::horizon(const Key& gvt, Time reach, double backlog, bool alone) const {
    if (always_logs_) return Horizon::nothing();
    if (alone) return Horizon::until(never);
    const Horizon limit =
        Horizon::until(std::min({gvt.time + reach, limit_.load(std::memory_order_relaxed), own_next_stop(),
                                 common_stop_.load(std::memory_order_acquire)}));
    if (ties_are_final_ && backlog > 0 && backlog < longest_backlog && gvt != start_of_ties(gvt))
        return limit.within({gvt.time, gvt.tie | ((std::uint64_t{1} << Key::depth_shift) - 1)});
    const Horizon unaffected = lookahead_horizon(gvt, lookahead_);
    if (!conservative_ && !unaffected.admits({gvt.time, ~std::uint64_t{0}, 0})) return Horizon::nothing();
    return unaffected.within(limit);
}

void Finality::note_stop(Time time) {
    const std::lock_guard lock(stops_lock_);
    stops_.insert(time);
    own_stop_.update(*stops_.begin(), std::memory_order_release);
}

void Finality::note_round(const Key& gvt, Time next_stop) {
    common_stop_.update(next_stop, std::memory_order_release);
    if (own_next_stop() >= gvt.time) return;
    const std::lock_guard lock(stops_lock_);
    stops_.erase(stops_.begin(), stops_.lower_bound(gvt.time));
    own_stop_.update(stops_.empty() ? never : *stops_.begin(), std::memory_order_release);
}

// A conservative run has no other way to catch up than by more final events.
Key Finality::freeze(const Key& frontier) {
    limit_.store(conservative_ ? frontier.time : Horizon::nothing().time, std::memory_order_relaxed);
    return conservative_ ? Key::at(std::nextafter(frontier.time, never)) : frontier;
}

}  // namespace weft::kernel
