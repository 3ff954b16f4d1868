#include "kernel/timewarp/schedule/window.hpp"

#include <algorithm>
#include <cmath>

namespace weft::kernel {

namespace {

// Claims between decisions: enough to average over, few enough to find the time scale at once.
constexpr unsigned claims_per_period = 16;

// What a claim costs besides its events, in nanoseconds, until that has been measured.
constexpr double first_claim_cost = 1000;

// A chain should last for so many claims' cost, within bounds in nanoseconds: mail is as old as a chain.
constexpr double claims_per_chain = 30;
constexpr double shortest_chain_time = 20'000;
constexpr double longest_chain_time = 80'000;
constexpr double longest_relayed_chain_time = 140'000;  // where a claim ends with dozens of posts
constexpr double longest_chain = 4096;
constexpr std::uint32_t first_chain = 16;  // until events have been timed

// A worker takes from another's home when the window has stopped its own, and then waits for cache misses.
constexpr double lost_to_stealing = 0.5;  // of such a claim

// Losses below this share of the work are not worth a wider window, whose history costs cache.
constexpr double negligible = 0.02;

// A period in which one kind of loss exceeds the other by 1% of the work moves the window by so many percent.
// Steps in proportion let one dear rollback weigh as much as many periods of small delays.
constexpr double gain = 2;

// Beyond this share of rolled-back events, anti-messages slow even the threads that hold GVT.
constexpr double most_waste = 0.25;

// Refusals in a row, with neither a rollback nor a long chain, that prove the window too narrow.
constexpr unsigned patient_refusals = 6;

// While a thread that has lost its core holds GVT, all others wait and nothing rolls back. A window that
// opened meanwhile would let them run far ahead, only to be undone. So it grows by no more than this until
// GVT moves.
constexpr double most_growth_per_gvt = 4;

constexpr double median_step = 1.03;
constexpr double gentle_step = 1.15;
constexpr double firm_step = 2;

// A leash is a window too, and takes the place of the adaptive one.
std::optional<Time> fixed_window(const Settings& settings, Time lookahead) {
    if (settings.sync == Sync::conservative) return lookahead;
    if (settings.gvt_trigger.kind != GvtTrigger::Kind::leash) return settings.window;
    return std::min(settings.gvt_trigger.value, settings.window.value_or(never));
}

}  // namespace

void Window::Axis::narrow(double step) { width = std::min(width, std::max(most_lead, width / step)) / step; }

void Window::Axis::widen(double step, bool leaps) {
    if (least_refused == never) return;
    width = std::max(width, std::min(std::max(width * step, leaps ? least_refused : 0), ceiling));
}

Window::Window(const Settings& settings, Time lookahead, Time end, bool relayed)
    : end_(end),
      longest_chain_time_(relayed ? longest_relayed_chain_time : longest_chain_time),
      lookahead_(settings.sync == Sync::conservative ? lookahead : 0),
      fixed_window_(fixed_window(settings, lookahead).has_value()),
      fixed_chain_(settings.chain != 0),
      time_{fixed_window(settings, lookahead).value_or(0)},
      depth_{fixed_window_ ? never : 0},
      chain_(fixed_chain_ ? settings.chain : first_chain),
      claim_cost_(first_claim_cost) {}

Horizon Window::horizon(const Key& gvt) const {
    const auto depth =
        static_cast<std::uint64_t>(std::min<double>(gvt.depth() + depth_.width, Key::stop_depth));
    Horizon horizon{gvt.time + time_.width, ((depth + 1) << Key::depth_shift) - 1,
                    (std::uint64_t{Key::first_round} << Key::depth_shift) - 1};
    if (lookahead_ != 0) horizon = Finality::lookahead_horizon(gvt, lookahead_);
    return horizon.time < end_ ? horizon : horizon.within(Horizon::before(end_));
}

// GVT moves at the pace of the narrowest window, and the narrowest of many ranks' is narrow by chance.
void Window::follow(Time common_window) {
    if (fixed_window_ || common_window == 0 || common_window == never) return;
    time_.width = time_.width == 0 ? common_window : std::sqrt(time_.width) * std::sqrt(common_window);
}

void Window::note_gvt(const Key& gvt) {
    if (!(gvt_ < gvt)) return;
    gvt_ = gvt;
    for (Axis* axis : {&time_, &depth_})
        axis->ceiling = axis->width == 0 ? never : most_growth_per_gvt * axis->width;
}

bool Window::note_refusal(const Key& key, const Key& gvt) {
    if (key.time >= end_) return false;
    note_gvt(gvt);
    note_refusal(Lead::of(key, gvt));
    return true;
}

void Window::note_refusal(const Lead& lead) {
    const bool too_deep = lead.depth > depth_.width;
    Axis& axis = too_deep ? depth_ : time_;
    axis.least_refused = std::min(axis.least_refused, too_deep ? lead.depth : lead.time);
    // A nearly closed window lets one rank of the job run per GVT round, so waiting for a whole period
    // of claims would take rounds in proportion to the rank count.
    if (!fixed_window_ && ++idle_refusals_ > patient_refusals) axis.widen(gentle_step, true);
}

void Window::note(const ChainReport& report) {
    note_gvt(report.gvt);
    if (report.rolled_back != 0 || report.processed >= std::max(chain_ / 4, 2U)) idle_refusals_ = 0;
    // A running median, which a thread that loses its core hardly moves.
    if (report.claiming != Nanos())
        claim_cost_ *=
            static_cast<double>(report.claiming.count()) > claim_cost_ ? median_step : 1 / median_step;
    period_.rolled_back += static_cast<double>(report.rolled_back);
    period_.coasting += static_cast<double>(report.coasting.count());
    if (report.processed == 0) return;
    period_.processed += static_cast<double>(report.processed);
    period_.busy += static_cast<double>((report.busy - report.copying - report.coasting).count());
    period_.held_back += static_cast<double>(report.held_back.count());
    if (report.stolen) period_.held_back += lost_to_stealing * static_cast<double>(report.busy.count());
    time_.most_lead = std::max(time_.most_lead, report.reached.time);
    depth_.most_lead = std::max(depth_.most_lead, report.reached.depth);
    if (report.refused) {
        ++period_.cut_short;
        note_refusal(*report.refused);
    }
    const bool thrashing = period_.rolled_back > claims_per_period + period_.processed / 2;
    if (++period_.claims < claims_per_period && !thrashing) return;
    adapt_chain();
    if (!fixed_window_) adapt_window();
    period_ = {};
    time_.restart();
    depth_.restart();
}

// A thread that loses its core in mid-chain makes events look slow, so the cost rises only by steps.
void Window::adapt_chain() {
    const double measured = std::max(period_.busy / period_.processed, 1.0);
    event_cost_ = event_cost_ == 0 ? measured : std::min(measured, firm_step * event_cost_);
    const double chain_time =
        std::clamp(claims_per_chain * claim_cost_, shortest_chain_time, longest_chain_time_);
    if (!fixed_chain_)
        chain_ = static_cast<std::uint32_t>(std::clamp(chain_time / event_cost_, 1.0, longest_chain));
}

void Window::adapt_window() {
    const double waste = period_.rolled_back / period_.processed;
    const double lost_to_rollbacks = rollback_cost * period_.rolled_back * event_cost_ + period_.coasting;
    const double lost_to_window = period_.cut_short * claim_cost_ + period_.held_back;
    const double work = std::max(period_.processed * event_cost_, 1.0);
    const double excess = (lost_to_window - lost_to_rollbacks) / work - negligible;
    const double step = waste > most_waste ? firm_step : std::min(1 + gain * std::abs(excess), firm_step);
    const bool starved = lost_to_window > work / 4 && lost_to_window > 8 * lost_to_rollbacks;
    for (Axis* axis : {&time_, &depth_})
        waste > most_waste || excess < 0 ? axis->narrow(step) : axis->widen(step, starved);
}

}  // namespace weft::kernel
