#include "kernel/balance/balancer.hpp"

#include <map>

namespace weft::kernel {

namespace {

// Less than this is as likely to be noise.
constexpr double tolerated_imbalance = 1.08;

// A plan must take at least this share off the busiest rank.
constexpr double least_gain = 0.04;

// Until a move has been timed: seconds for each LP of the largest rank, its events included.
constexpr double guessed_cost_per_lp = 0.5e-6;

// The sums and the maxima of the ranks' loads, per worker, over some stretch of the run.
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
Spread spread_of(const ChainTotals& now, const ChainTotals& before) {
    const auto processed = static_cast<double>(now.processed - before.processed);
    const double kept = std::max(processed - static_cast<double>(now.rolled_back - before.rolled_back), 0.0);
    const std::array<double, 2> load = {seconds(now.busy - before.busy) * kept / std::max(processed, 1.0),
                                        kept};
    return {load, load};
}

}  // namespace

void Balancer::engine_starts(Nanos now) {
    if (planning_began_) move_cost_ = seconds(now - *planning_began_);
    planning_began_.reset();
    reviewed_ = {};
    last_review_ = now;
}

bool Balancer::is_due(Nanos now) const {
    return job_.settings.balance != BalancePolicy::none && job_.ranks.size() > 1 && job_.ranks.rank() == 0 &&
           now - last_review_ >= job_.settings.balance_every;
}

comm::Task<bool> Balancer::review(Commons& commons, const Key& gvt, Nanos now) {
    const ChainTotals totals = commons.ltsf->survey().totals;
    Spread mine = spread_of(totals, std::exchange(reviewed_, totals));
    mine.wall = seconds(now - std::exchange(last_review_, now));
    mine.move_cost = move_cost_ != 0 ? move_cost_ : guessed_cost_per_lp * job_.placement.size();
    commons.loads.next_epoch();
    const Spread all = co_await job_.ranks.all_reduce(mine);

    const double imbalance = all.imbalance(job_);
    const double loss = all.wall * (1 - 1 / imbalance);
    lost_ = imbalance > tolerated_imbalance ? lost_ + loss : lost_ / 2;
    const double reviews_left = (job_.end() - gvt.time) / (gvt.time - std::exchange(last_gvt_, gvt.time));
    const double cost = all.move_cost * reluctance_;
    co_return imbalance > tolerated_imbalance&& lost_ > cost&& loss* reviews_left > cost;
}

comm::Task<RankLoad> Balancer::measure(Commons& commons, Crew& crew) {
    Spread mine{};
    for (Slot slot = 0; slot < job_.placement.size(); ++slot) {
        mine.sum[0] += commons.loads.at(slot).nanoseconds;
        mine.sum[1] += commons.loads.at(slot).events;
    }
    const Spread all = co_await job_.ranks.all_reduce(mine);
    const BalanceMetric metric = job_.settings.balance_metric;
    const double cpu_share = metric == BalanceMetric::both ? 0.5 : metric == BalanceMetric::cpu ? 1 : 0;
    RankLoad load;
    for (Slot slot = 0; slot < job_.placement.size(); ++slot) {
        const LoadMeter::Load& measured = commons.loads.at(slot);
        load.lps.push_back(
            {job_.placement.lp_at(slot), cpu_share * measured.nanoseconds / std::max(all.sum[0], 1.0) +
                                             (1 - cpu_share) * measured.events / std::max(all.sum[1], 1.0)});
    }
    Traffic flows;
    for (Worker& worker : crew.workers())
        flows.merge(std::exchange(worker.runner().sampler().flows(), {}).encode());
    load.flows = flows.flows();
    co_return load;
}

comm::Task<std::vector<Move>> Balancer::plan(Commons& commons, Crew& crew) {
    comm::Communicator& ranks = job_.ranks;
    planning_began_ = job_.clock();
    lost_ = 0;
    const RankLoad mine = co_await measure(commons, crew);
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
    reluctance_ = moves.empty() ? 2 * reluctance_ : 1;
    if (moves.empty()) planning_began_.reset();
    std::sort(moves.begin(), moves.end(), [](const Move& a, const Move& b) { return a.lp < b.lp; });
    co_return moves;
}

comm::Task<double> Balancer::imbalance(Commons& commons) {
    const Spread all = co_await job_.ranks.all_reduce(spread_of(commons.ltsf->survey().totals, {}));
    co_return all.imbalance(job_);
}

}  // namespace weft::kernel
