#include "kernel/timewarp/balance/roster.hpp"

#include <algorithm>

namespace weft::kernel {

comm::Task<std::vector<Resident>> gather_roster(comm::Communicator& ranks, const RankLoad& mine) {
    Bytes bytes;
    bytes.reserve(mine.lps.size() * sizeof(Resident));
    for (const LpLoad& lp : mine.lps) comm::put(bytes, Resident{lp.lp, ranks.rank(), lp.load});
    bytes = co_await ranks.gather(std::move(bytes));
    std::vector<Resident> roster(bytes.size() / sizeof(Resident));
    for (comm::Reader reader(bytes); !reader.done();) {
        const auto resident = reader.get<Resident>();
        roster.at(resident.lp) = resident;
    }
    co_return roster;
}

std::vector<Resident> heaviest_first(std::vector<Resident> roster) {
    std::erase_if(roster, [](const Resident& resident) { return resident.load == 0; });
    std::sort(roster.begin(), roster.end(), [](const Resident& a, const Resident& b) {
        return std::pair(b.load, a.lp) < std::pair(a.load, b.lp);
    });
    return roster;
}

Scales::Scales(int ranks) : loads_(ranks) {
    for (int rank = 0; rank < ranks; ++rank) by_load_.emplace(0, rank);
}

void Scales::add(int rank, double load) {
    auto node = by_load_.extract({loads_[rank], rank});
    node.value().first = loads_[rank] += load;
    by_load_.insert(std::move(node));
}

}  // namespace weft::kernel
