// The two strategies in which rank 0 places LPs one by one, by load alone.
#include <algorithm>

#include "kernel/core/placement/part_loads.hpp"
#include "kernel/timewarp/balance/strategy.hpp"

namespace weft::kernel {

namespace {

// Those with a load, heaviest first. Nothing is known of the others, so they are best left where they are.
std::vector<PlacedLp> heaviest_first(std::vector<PlacedLp> lps) {
    std::erase_if(lps, [](const PlacedLp& placed_lp) { return placed_lp.load == 0; });
    std::sort(lps.begin(), lps.end(), [](const PlacedLp& a, const PlacedLp& b) {
        return std::pair(b.load, a.lp) < std::pair(a.load, b.lp);
    });
    return lps;
}

}  // namespace

// Deals out all LPs afresh, each to the lightest rank and the heaviest first: GreedyLB in Mikida and
// Kale (2018, section 5). It balances best, moves most, and knows nothing of traffic.
comm::Task<std::vector<Move>> plan_greedy(comm::Communicator& ranks, const RankLoad& mine,
                                          std::uint64_t /*seed*/) {
    std::vector<PlacedLp> lps = co_await gather_lps(ranks, mine);
    std::vector<Move> moves;
    if (lps.empty()) co_return moves;
    PartLoads loads(ranks.size());
    for (const PlacedLp& placed_lp : heaviest_first(std::move(lps))) {
        const auto to = static_cast<int>(loads.lightest());
        loads.add(to, placed_lp.load);
        if (to != placed_lp.rank) moves.push_back({placed_lp.lp, to});
    }
    co_return moves;
}

// Greedy with few moves (Mikida and Kale, 2018, section 5): only ranks above the mean give LPs away,
// their heaviest first. A rank that gets too heavy an LP passes on lighter ones in its turn.
comm::Task<std::vector<Move>> plan_refine(comm::Communicator& ranks, const RankLoad& mine,
                                          std::uint64_t /*seed*/) {
    std::vector<PlacedLp> lps = co_await gather_lps(ranks, mine);
    std::vector<Move> moves;
    if (lps.empty()) co_return moves;
    PartLoads loads(ranks.size());
    double mean = 0;
    for (const PlacedLp& placed_lp : lps) {
        loads.add(placed_lp.rank, placed_lp.load);
        mean += placed_lp.load / ranks.size();
    }
    for (const auto [lp, from, load] : heaviest_first(std::move(lps))) {
        const auto to = static_cast<int>(loads.lightest());
        if (!is_worth_giving(load, loads[from], loads[to], mean)) continue;
        loads.add(from, -load);
        loads.add(to, load);
        moves.push_back({lp, to});
    }
    co_return moves;
}

}  // namespace weft::kernel
