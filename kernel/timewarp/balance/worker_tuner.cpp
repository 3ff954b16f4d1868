#include "kernel/timewarp/balance/worker_tuner.hpp"

namespace weft::kernel {

namespace {

// A rank with fewer LPs starts with one shard per worker, which makes the least mail; it can change
// its mind in a millisecond or two. A larger one starts with a second shard for others to take.
constexpr Slot small_rank = 1 << 14;
constexpr unsigned usual_shards = 2;
constexpr unsigned many_shards = 4;

// A layout is measured for this long, and for so many times what a change of layout costs.
constexpr Nanos shortest_period = std::chrono::milliseconds(4);
constexpr int periods_per_change = 6;

// Until a change has been timed: what it costs for each byte that the rank holds, beyond its first slabs.
constexpr double nanoseconds_per_byte = 0.5;
constexpr std::size_t first_slabs = 3 * numa::slab_bytes;

// After a spell on one worker, every large state has to be copied anew.
constexpr int periods_per_copying = 3;

// Workers are poorly used below this share of useful time, or in claims so short that they mostly
// measure cache misses. One such period may just be another process.
constexpr double good_use = 0.75;
constexpr Nanos short_claim = std::chrono::microseconds(3);
constexpr unsigned poor_periods_for_trial = 2;

// With events shorter than this, even busy workers may spend more on history and mail than they gain.
constexpr double tiny_event = 500e-9;  // seconds
constexpr int periods_before_doubt = 50;

// A layout must beat the one in use by more than noise, and the rate of that is a moving average.
constexpr double clear_gain = 1.05;
constexpr double weight_of_latest = 0.3;

// A verdict that changes the layout may be noise, so it is soon tried again.
constexpr int first_rest = 6;
constexpr int rest_step = 6;
constexpr int longest_rest = 216;

// Whoever sets one of these wants to see that very policy at work.
bool is_left_to_kernel(const Job& job) {
    const Settings& settings = job.settings;
    return floor_is_gvt(settings, job.ranks.size()) && settings.shard_size == 0 && settings.chain == 0 &&
           settings.block == 1 && !settings.window && settings.state_period == 0 &&
           settings.cancellation == CancellationPolicy::aggressive;
}

}  // namespace

WorkerTuner::WorkerTuner(const Job& job) : memory_(job.memory), rest_(first_rest) {
    const auto workers = static_cast<unsigned>(job.worker_nodes.size());
    const bool adapts = job.reshapes && workers > 1 && is_left_to_kernel(job);
    layouts_.push_back({workers, adapts && job.placement.size() < small_rank ? 1 : usual_shards});
    if (!adapts) return;
    const unsigned running = job.cpus == 0 ? workers : std::min(workers, job.cpus);
    for (const WorkerLayout layout :
         {WorkerLayout{1, 1}, WorkerLayout{running, 1}, WorkerLayout{running, many_shards}})
        if ((layout.workers > 1 || layout.shards_per_worker == 1) &&
            std::find(layouts_.begin(), layouts_.end(), layout) == layouts_.end())
            layouts_.push_back(layout);
}

void WorkerTuner::restart(const Activity& activity, Nanos now) {
    if (change_began_) change_cost_ = now - *std::exchange(change_began_, std::nullopt);
    if (!last_trial_) last_trial_ = now;
    reviewed_ = activity;
    period_began_ = now;
}

Nanos WorkerTuner::period() const {
    const std::size_t bytes = memory_.bytes_held() - std::min(memory_.bytes_held(), first_slabs);
    const Nanos guess(static_cast<std::int64_t>(nanoseconds_per_byte * static_cast<double>(bytes)));
    return std::max(shortest_period, periods_per_change * change_cost_.value_or(guess) +
                                         periods_per_copying * first_copies_ / layouts_.front().workers);
}

bool WorkerTuner::review(const Activity& activity, Nanos now) {
    first_copies_ = activity.first_copies;
    if (!is_due(now)) return false;
    const Activity recent = activity.plus(std::exchange(reviewed_, activity), -1);
    const double wall = seconds(now - std::exchange(period_began_, now));
    const double rate = recent.kept() / wall;
    if (!trial_) {
        rate_ = rate_ == 0 ? rate : rate_ + weight_of_latest * (rate - rate_);
        std::vector<std::size_t> others = challengers(recent, wall, now);
        if (others.empty()) return false;
        trial_ = {std::move(others), current_, current_, clear_gain * std::max(rate_, rate), now,
                  activity.kept()};
    } else if (rate > trial_->best_rate) {
        trial_->best = current_;
        trial_->best_rate = rate;
    }
    if (trial_->untried.empty()) return conclude(activity, now);
    const std::size_t next = trial_->untried.back();
    trial_->untried.pop_back();
    return turn_to(next, now);
}

// None unless it is time for a trial. The first is tried last.
std::vector<std::size_t> WorkerTuner::challengers(const Activity& recent, double wall, Nanos now) {
    const double useful =
        seconds(recent.busy) * recent.kept() /
        std::max(recent.kept() + Window::rollback_cost * static_cast<double>(recent.rolled_back), 1.0);
    const bool poor =
        useful < good_use * wall * layout().workers || recent.busy < short_claim * recent.claims;
    poor_periods_ = poor ? poor_periods_ + 1 : 0;
    const Nanos rested = now - *last_trial_;
    if (rested < rest_ * trial_cost_) return {};
    const bool tries_all = poor_periods_ >= poor_periods_for_trial || layout().workers == 1;
    const bool doubts = seconds(recent.busy) < tiny_event * static_cast<double>(recent.processed) &&
                        rested >= periods_before_doubt * period();
    std::vector<std::size_t> others;
    for (std::size_t index = 0; index < layouts_.size(); ++index)
        if (index != current_ && (tries_all || (doubts && layouts_[index].workers == 1)))
            others.push_back(index);
    return others;
}

bool WorkerTuner::conclude(const Activity& activity, Nanos now) {
    const Trial trial = *std::exchange(trial_, std::nullopt);
    const double earned = (activity.kept() - trial.kept_before) / std::max(trial.best_rate, 1.0);
    const Nanos lost = now - trial.began - Nanos(static_cast<std::int64_t>(1e9 * earned));
    trial_cost_ = std::max(lost + change_cost_.value_or(Nanos()), period() / 2);
    last_trial_ = now;
    poor_periods_ = 0;
    rest_ = trial.best == trial.incumbent ? std::min(rest_step * rest_, longest_rest) : first_rest;
    if (trial.best != trial.incumbent) rate_ = trial.best_rate;
    return turn_to(trial.best, now);
}

bool WorkerTuner::turn_to(std::size_t layout, Nanos now) {
    if (std::exchange(current_, layout) == layout) return false;
    change_began_ = now;
    return true;
}

}  // namespace weft::kernel
