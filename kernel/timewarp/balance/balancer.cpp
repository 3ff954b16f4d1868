#include "kernel/timewarp/balance/balancer.hpp"

#include <cmath>
#include <map>

namespace weft::kernel {

namespace {

// Less than this is as likely to be noise.
constexpr double tolerated_imbalance = 1.08;

// A plan must take at least this share off the busiest rank.
constexpr double least_gain = 0.04;

// Counts of chance events stray by their square root. The largest of many ranks' strays by about this
// many times as much, which is no reason to move.
constexpr double chance_deviations = 3;

// Until a move has been timed: seconds for each LP of the largest rank, its events included.
constexpr double guessed_cost_per_lp = 2e-6;

// So that a model whose load has become movable is not left waiting for long.
constexpr double most_reluctance = 64;

// The sums and the maxima of the ranks' loads over some stretch of the run.
struct Spread {
    std::array<double, 2> sum;  // seconds, then events
    std::array<double, 2> most;
    double wall = 0;
    double move_cost = 0;

    void merge(const Spread& other) {
        for (std::size_t i = 0; i < sum.size(); ++i) {
            sum[i] += other.sum[i];
            most[i] = std::max(most[i], other.most[i]);
        }
        wall = std::max(wall, other.wall);
        move_cost = std::max(move_cost, other.move_cost);
    }

    double imbalance(const Job& job) const {
        const auto ratio = [&](std::size_t i) {
            return sum[i] > 0 ? most[i] * job.ranks.size() / sum[i] : 1;
        };
        if (job.settings.balance_metric == BalanceMetric::both) return (ratio(0) + ratio(1)) / 2;
        return ratio(job.settings.balance_metric == BalanceMetric::cpu ? 0 : 1);
    }
};

// Work that was rolled back is no load: an idle rank has the most of it.
Spread spread_of(const Activity& now, const Activity& before) {
    const Activity since = now.plus(before, -1);
    const std::array<double, 2> load = {since.useful_seconds(), since.kept()};
    return {load, load};
}

}  // namespace

void Balancer::restart(Nanos now) {
    if (planning_began_) move_cost_ = seconds(now - *planning_began_);
    planning_began_.reset();
    at_restart_ = reviewed_ = pool_.activity();
    for (Worker& worker : pool_.workers()) worker.runner().sampler().forget_flows();
    recent_ = {};
    last_review_ = now;
}

bool Balancer::is_due(Nanos now) const {
    return job_.settings.balance != BalancePolicy::none && job_.ranks.size() > 1 && job_.ranks.rank() == 0 &&
           now - last_review_ >= job_.settings.balance_every;
}

// It judges the same fading past as the strategy will see, so ranks that are busiest by turns look even.
comm::Task<bool> Balancer::review(const Key& gvt, Nanos now) {
    const Activity totals = pool_.activity();
    const Spread latest = spread_of(totals, std::exchange(reviewed_, totals));
    for (std::size_t i = 0; i < recent_.size(); ++i)
        recent_[i] = LoadMeter::decay * recent_[i] + latest.sum[i];
    Spread mine{recent_, recent_};
    mine.wall = seconds(now - std::exchange(last_review_, now));
    mine.move_cost = move_cost_ != 0 ? move_cost_ : guessed_cost_per_lp * job_.placement.size();
    loads_.next_epoch();
    const Spread all = co_await job_.ranks.all_reduce(mine);

    const double imbalance = all.imbalance(job_);
    const double by_chance = 1 + chance_deviations / std::sqrt(std::max(all.sum[1] / job_.ranks.size(), 1.0));
    const double advance = gvt.time - std::exchange(last_gvt_, gvt.time);
    if (imbalance <= std::max(tolerated_imbalance, by_chance)) {
        lost_ /= 2;
        if (imbalance <= tolerated_imbalance) imbalance_at_plan_ = never;
        co_return false;
    }
    const double loss = all.wall * (1 - 1 / imbalance);
    lost_ += loss;
    const double loss_to_come = advance > 0 ? loss * (job_.end() - gvt.time) / advance : never;
    // The last plan was in vain if the ranks have not been even since, and are hardly better off now.
    const bool in_vain = imbalance > (1 - least_gain) * imbalance_at_plan_;
    const double reluctance = in_vain ? std::min(2 * reluctance_, most_reluctance) : 1;
    if (std::min(lost_, loss_to_come) <= reluctance * all.move_cost) co_return false;
    reluctance_ = reluctance;
    imbalance_at_plan_ = imbalance;
    co_return true;
}

// Events are timed whether or not they last, so a rank's times count by the share that it has kept.
comm::Task<RankLoad> Balancer::measure() {
    const Activity since = reviewed_.plus(at_restart_, -1);
    const double kept = since.processed == 0 ? 1 : since.kept() / static_cast<double>(since.processed);
    Spread mine{};
    for (Slot slot = 0; slot < job_.placement.size(); ++slot) {
        mine.sum[0] += kept * loads_.at(slot).nanoseconds;
        mine.sum[1] += loads_.at(slot).events;
    }
    const Spread all = co_await job_.ranks.all_reduce(mine);
    const BalanceMetric metric = job_.settings.balance_metric;
    const double cpu_share = metric == BalanceMetric::both ? 0.5 : metric == BalanceMetric::cpu ? 1 : 0;
    RankLoad load;
    for (Slot slot = 0; slot < job_.placement.size(); ++slot) {
        const LoadMeter::Load& measured = loads_.at(slot);
        load.lps.push_back(
            {job_.placement.lp_at(slot), cpu_share * kept * measured.nanoseconds / std::max(all.sum[0], 1.0) +
                                             (1 - cpu_share) * measured.events / std::max(all.sum[1], 1.0)});
    }
    for (Worker& worker : pool_.workers()) worker.runner().sampler().append_flows(load.flows);
    co_return load;
}

comm::Task<std::vector<Move>> Balancer::plan() {
    comm::Communicator& ranks = job_.ranks;
    planning_began_ = job_.clock();
    lost_ = 0;
    const RankLoad mine = co_await measure();
    const std::vector<Move> proposed =
        co_await strategy_for(job_.settings.balance).plan(ranks, mine, ++plans_);
    Bytes bytes;
    for (const Move& move : proposed)
        if (move.to != job_.placement.rank_of(move.lp)) comm::put(bytes, move);
    bytes = co_await ranks.all_gather(std::move(bytes));

    // Only an LP's own rank knows its load, so each says what it would send where, and what it has.
    std::vector<Move> moves;
    std::map<int, double> changes;
    double load = 0;
    for (const LpLoad& lp : mine.lps) load += lp.load;
    for (comm::Reader reader(bytes); !reader.done();) {
        const Move move = moves.emplace_back(reader.get<Move>());
        if (const Slot slot = job_.placement.slot_of(move.lp); slot < job_.placement.size()) {
            changes[move.to] += mine.lps[slot].load;
            changes[ranks.rank()] -= mine.lps[slot].load;
        }
    }
    bytes.clear();
    for (const auto& [rank, change] : changes) {
        comm::put(bytes, rank);
        comm::put(bytes, change);
    }
    bytes = co_await ranks.all_gather(std::move(bytes));
    Spread loads{{}, {load, load}};
    for (comm::Reader reader(bytes); !reader.done();) {
        const bool ours = reader.get<int>() == ranks.rank();
        const auto change = reader.get<double>();
        loads.most[1] += ours ? change : 0;
    }
    loads = co_await ranks.all_reduce(loads);

    if (loads.most[1] > (1 - least_gain) * loads.most[0]) moves.clear();
    if (moves.empty()) planning_began_.reset();
    std::sort(moves.begin(), moves.end(), [](const Move& a, const Move& b) { return a.lp < b.lp; });
    co_return moves;
}

comm::Task<double> Balancer::imbalance() {
    const Spread all = co_await job_.ranks.all_reduce(spread_of(pool_.activity(), at_restart_));
    co_return all.imbalance(job_);
}

}  // namespace weft::kernel
