// Deals out all LPs afresh, each to the lightest rank and the heaviest first: GreedyLB in Mikida and
// Kale (2018, section 5). It balances best, moves most, and knows nothing of traffic.
#include "kernel/timewarp/balance/central_plan.hpp"

namespace weft::kernel {

comm::Task<std::vector<Move>> plan_greedy(comm::Communicator& ranks, const RankLoad& mine,
                                          std::uint64_t /*seed*/) {
    std::vector<PlacedLp> lps = co_await gather_lps(ranks, mine);
    std::vector<Move> moves;
    if (lps.empty()) co_return moves;
    PartLoads loads(ranks.size());
    for (const PlacedLp& resident : heaviest_first(std::move(lps))) {
        const auto to = static_cast<int>(loads.lightest());
        loads.add(to, resident.load);
        if (to != resident.rank) moves.push_back({resident.lp, to});
    }
    co_return moves;
}

}  // namespace weft::kernel
