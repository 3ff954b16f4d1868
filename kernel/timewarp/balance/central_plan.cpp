#include "kernel/timewarp/balance/central_plan.hpp"

#include <algorithm>

namespace weft::kernel {

comm::Task<std::vector<PlacedLp>> gather_lps(comm::Communicator& ranks, const RankLoad& mine) {
    Bytes bytes;
    bytes.reserve(mine.lps.size() * sizeof(PlacedLp));
    for (const LpLoad& lp : mine.lps) comm::put(bytes, PlacedLp{lp.lp, ranks.rank(), lp.load});
    bytes = co_await ranks.gather(std::move(bytes));
    std::vector<PlacedLp> lps(bytes.size() / sizeof(PlacedLp));
    for (comm::Reader reader(bytes); !reader.done();) {
        const auto resident = reader.get<PlacedLp>();
        lps.at(resident.lp) = resident;
    }
    co_return lps;
}

std::vector<PlacedLp> heaviest_first(std::vector<PlacedLp> lps) {
    std::erase_if(lps, [](const PlacedLp& resident) { return resident.load == 0; });
    std::sort(lps.begin(), lps.end(), [](const PlacedLp& a, const PlacedLp& b) {
        return std::pair(b.load, a.lp) < std::pair(a.load, b.lp);
    });
    return lps;
}

}  // namespace weft::kernel
