// Deals out all LPs afresh, each to the lightest rank and the heaviest first: GreedyLB in Mikida and
// Kale (2018, section 5). It balances best, moves most, and knows nothing of traffic.
#include "kernel/timewarp/balance/roster.hpp"

namespace weft::kernel {

comm::Task<std::vector<Move>> plan_greedy(comm::Communicator& ranks, const RankLoad& mine,
                                          std::uint64_t /*seed*/) {
    std::vector<Resident> roster = co_await gather_roster(ranks, mine);
    std::vector<Move> moves;
    if (roster.empty()) co_return moves;
    Scales scales(ranks.size());
    for (const Resident& resident : heaviest_first(std::move(roster))) {
        const int to = scales.lightest();
        scales.add(to, resident.load);
        if (to != resident.rank) moves.push_back({resident.lp, to});
    }
    co_return moves;
}

}  // namespace weft::kernel
