// Greedy with few moves (Mikida and Kale, 2018, section 5): only ranks above the mean give LPs away,
// their heaviest first. A rank that gets too heavy an LP passes on lighter ones in its turn.
#include "kernel/timewarp/balance/central_plan.hpp"

namespace weft::kernel {

comm::Task<std::vector<Move>> plan_refine(comm::Communicator& ranks, const RankLoad& mine,
                                          std::uint64_t /*seed*/) {
    std::vector<PlacedLp> lps = co_await gather_lps(ranks, mine);
    std::vector<Move> moves;
    if (lps.empty()) co_return moves;
    PartLoads loads(ranks.size());
    double mean = 0;
    for (const PlacedLp& resident : lps) {
        loads.add(resident.rank, resident.load);
        mean += resident.load / ranks.size();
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
