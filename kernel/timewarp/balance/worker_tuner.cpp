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
constexpr double nanoseconds_per_byte = 2;
constexpr std::size_t first_slabs = 3 * numa::slab_bytes;

// Workers are poorly used below this share of useful time, or in claims so short that they mostly
// measure cache misses. One such period may just be another process.
constexpr double good_use = 0.7;
constexpr Nanos short_claim = std::chrono::microseconds(3);
constexpr unsigned poor_periods_for_trial = 2;

// A layout must beat the one in use by more than noise.
constexpr double clear_gain = 1.1;
constexpr unsigned first_rest = 32;
constexpr unsigned longest_rest = 1024;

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
    reviewed_ = activity;
    period_began_ = now;
}

Nanos WorkerTuner::period() const {
    const std::size_t bytes = memory_.bytes_held() - std::min(memory_.bytes_held(), first_slabs);
    const Nanos guess(static_cast<std::int64_t>(nanoseconds_per_byte * static_cast<double>(bytes)));
    return std::max(shortest_period, periods_per_change * change_cost_.value_or(guess));
}

bool WorkerTuner::review(const Activity& activity, Nanos now) {
    const Activity recent = activity.plus(std::exchange(reviewed_, activity), -1);
    const double wall = seconds(now - std::exchange(period_began_, now));
    if (rates_.empty()) {
        const bool poor = recent.useful_seconds() < good_use * wall * layout().workers ||
                          recent.busy < short_claim * recent.claims;
        poor_periods_ = poor || current_ != 0 ? poor_periods_ + 1 : 0;
        if (poor_periods_ < poor_periods_for_trial || now < next_trial_) return false;
        incumbent_ = current_;
        rates_.assign(layouts_.size(), -1);
    }
    rates_[current_] = recent.kept() / wall * (current_ == incumbent_ ? clear_gain : 1);
    if (const auto untried = std::find(rates_.begin(), rates_.end(), -1); untried != rates_.end())
        return turn_to(untried - rates_.begin(), now);

    const auto best =
        static_cast<std::size_t>(std::max_element(rates_.begin(), rates_.end()) - rates_.begin());
    rates_.clear();
    poor_periods_ = 0;
    rest_ = best == incumbent_ ? std::min(2 * rest_, longest_rest) : first_rest;
    next_trial_ = now + rest_ * period();
    return turn_to(best, now);
}

bool WorkerTuner::turn_to(std::size_t layout, Nanos now) {
    if (std::exchange(current_, layout) == layout) return false;
    change_began_ = now;
    return true;
}

}  // namespace weft::kernel
