#include "kernel/timewarp/balance/worker_tuner.hpp"

#include <cmath>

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

// Until a change has been timed: what it costs for each byte that the rank holds, beyond what each worker
// starts with.
constexpr double nanoseconds_per_byte = 0.5;
constexpr std::size_t bytes_per_worker = numa::slab_bytes;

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

// A worker that has no mail and no history is at most so many times as fast as one that has.
constexpr double most_gain_per_worker = 3;

// Numbers of workers that are this close differ by little more than noise.
constexpr double finest_ratio = 1.2;

// A verdict that changes the layout may be noise, so it is soon tried again.
constexpr int first_rest = 6;
constexpr int rest_step = 6;
constexpr int longest_rest = 216;

// Whoever sets one of these wants to see that very policy at work.
bool is_left_to_kernel(const Job& job) {
    const Settings& settings = job.settings;
    return floor_is_gvt(settings, job.ranks.size()) && settings.ltsf == LtsfPolicy::locked &&
           settings.ltsf_queues <= 1 && settings.shard_size == 0 && settings.chain == 0 &&
           settings.block == 1 && !settings.window && settings.state_period == 0 &&
           settings.cancellation == CancellationPolicy::aggressive;
}

}  // namespace

WorkerTuner::WorkerTuner(const Job& job)
    : memory_(job.memory),
      adapts_(job.reshapes && job.workers() > 1 && is_left_to_kernel(job)),
      usual_{job.workers(), adapts_ && job.placement.size() < small_rank ? 1 : usual_shards},
      most_running_(job.cpus == 0 ? job.workers() : std::min(job.workers(), job.cpus)),
      layout_(usual_),
      rest_(first_rest) {}

void WorkerTuner::restart(const Activity& activity, Nanos now) {
    if (change_began_) change_cost_ = now - *std::exchange(change_began_, std::nullopt);
    if (!last_trial_) last_trial_ = now;
    reviewed_ = activity;
    period_began_ = now;
}

Nanos WorkerTuner::period() const {
    const std::size_t held = memory_.bytes_held();
    const std::size_t bytes = held - std::min(held, bytes_per_worker * (usual_.workers + 1));
    const Nanos guess(static_cast<std::int64_t>(nanoseconds_per_byte * static_cast<double>(bytes)));
    return std::max(shortest_period, periods_per_change * change_cost_.value_or(guess) +
                                         periods_per_copying * first_copies_ / usual_.workers);
}

bool WorkerTuner::review(const Activity& activity, Nanos now) {
    first_copies_ = activity.first_copies;
    if (!is_due(now)) return false;
    const Activity recent = activity.plus(std::exchange(reviewed_, activity), -1);
    const double wall = seconds(now - std::exchange(period_began_, now));
    const double rate = recent.kept() / wall;
    if (!trial_) {
        rate_ = rate_ == 0 ? rate : rate_ + weight_of_latest * (rate - rate_);
        trial_ = plan_trial(recent, wall, now);
        if (!trial_) return false;
        trial_->kept_before = activity.kept();
    } else if (rate > trial_->best_rate) {
        trial_->best = layout_;
        trial_->best_rate = rate;
    }
    trial_->tried_counts.insert(std::min(layout_.workers, most_running_));
    const std::optional<WorkerLayout> next = trial_->next();
    return next ? turn_to(*next, now) : conclude(activity, now);
}

// None unless it is time for one.
std::optional<WorkerTuner::Trial> WorkerTuner::plan_trial(const Activity& recent, double wall, Nanos now) {
    const bool poor = recent.useful_seconds(Window::rollback_cost) < good_use * wall * layout_.workers ||
                      recent.busy < short_claim * recent.claims;
    poor_periods_ = poor ? poor_periods_ + 1 : 0;
    const Nanos rested = now - *last_trial_;
    if (rested < rest_ * trial_cost_) return {};
    const bool tries_all = poor_periods_ >= poor_periods_for_trial || layout_.workers < most_running_;
    const auto processed = static_cast<double>(recent.processed);
    const bool doubts =
        seconds(recent.busy) < tiny_event * processed && rested >= periods_before_doubt * period();
    if (!tries_all && !doubts) return {};

    const double per_worker = recent.processed == 0 ? never : processed / seconds(recent.busy);
    Trial trial{.untried = {},
                .bisects = tries_all,
                .incumbent = layout_,
                .best = layout_,
                .best_rate = clear_gain * std::max(rate_, recent.kept() / wall),
                .most_per_worker = most_gain_per_worker * per_worker,
                .tried_counts = {},
                .began = now,
                .kept_before = 0};
    // The first is tried last.
    const unsigned same = layout_.workers == 1 ? most_running_ : std::min(layout_.workers, most_running_);
    for (const WorkerLayout other :
         {WorkerLayout{most_running_, usual_.shards_per_worker}, WorkerLayout{1, 1}, WorkerLayout{same, 1},
          WorkerLayout{same, many_shards}})
        if (other != layout_ && (other.workers == 1 ? other.shards_per_worker == 1 : tries_all) &&
            other.workers >= trial.fewest_workers() && std::ranges::count(trial.untried, other) == 0)
            trial.untried.push_back(other);
    if (trial.untried.empty()) return {};
    return trial;
}

// After the fixed ones, the middle of the wider gap beside the best number of workers so far.
std::optional<WorkerLayout> WorkerTuner::Trial::next() {
    if (!untried.empty()) {
        const WorkerLayout layout = untried.back();
        untried.pop_back();
        return layout;
    }
    const auto at = tried_counts.find(best.workers);
    if (!bisects || at == tried_counts.end()) return {};
    const unsigned below = std::max(at == tried_counts.begin() ? 1 : *std::prev(at),
                                    static_cast<unsigned>(std::min<double>(fewest_workers(), *at)));
    const unsigned above = std::next(at) == tried_counts.end() ? *at : *std::next(at);
    const auto width = [](unsigned low, unsigned high) { return high - low < 2 ? 1 : 1.0 * high / low; };
    const auto [low, high] =
        width(below, *at) > width(*at, above) ? std::pair(below, *at) : std::pair(*at, above);
    if (width(low, high) <= finest_ratio) return {};
    const auto middle = static_cast<unsigned>(std::lround(std::sqrt(1.0 * low * high)));
    return WorkerLayout{std::clamp(middle, low + 1, high - 1), best.shards_per_worker};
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

bool WorkerTuner::turn_to(const WorkerLayout& layout, Nanos now) {
    if (std::exchange(layout_, layout) == layout) return false;
    change_began_ = now;
    return true;
}

}  // namespace weft::kernel
