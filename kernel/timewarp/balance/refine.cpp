// Greedy with few moves (Mikida and Kale, 2018, section 5): only ranks above the mean give LPs away,
// their heaviest first. A rank that gets too heavy an LP passes on lighter ones in its turn.
#include "kernel/timewarp/balance/roster.hpp"

namespace weft::kernel {

comm::Task<std::vector<Move>> plan_refine(comm::Communicator& ranks, const RankLoad& mine,
                                          std::uint64_t /*seed*/) {
    std::vector<Resident> roster = co_await gather_roster(ranks, mine);
    std::vector<Move> moves;
    if (roster.empty()) co_return moves;
    Scales scales(ranks.size());
    double mean = 0;
    for (const Resident& resident : roster) {
        scales.add(resident.rank, resident.load);
        mean += resident.load / ranks.size();
    }
    for (const auto [lp, from, load] : heaviest_first(std::move(roster))) {
        const int to = scales.lightest();
        if (!is_worth_giving(load, scales.load(from), scales.load(to), mean)) continue;
        scales.add(from, -load);
        scales.add(to, load);
        moves.push_back({lp, to});
    }
    co_return moves;
}

}  // namespace weft::kernel
