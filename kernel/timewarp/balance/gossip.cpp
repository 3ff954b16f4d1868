// Balances with no centre, after DistributedLB in Mikida and Kale (2018, section 5). In each round the
// ranks pair off at random and the heavier of a pair gives LPs to the lighter. As in the paper, the most
// overloaded give first. Here an LP may be passed on again before anything moves, so the load of one
// rank spreads over all in O(log ranks) rounds. A rank learns the mean, the maximum and its partners' loads.
#include <algorithm>
#include <bit>

#include "kernel/timewarp/balance/strategy.hpp"
#include "weft/random.hpp"

namespace weft::kernel {

namespace {

// For each doubling of the ranks. One would do if pairs were never alike, and no rank sat out.
constexpr int rounds_per_doubling = 4;

struct LoadSummary {
    double sum;
    double most;

    void merge(const LoadSummary& other) {
        sum += other.sum;
        most = std::max(most, other.most);
    }
};

// The LPs that a rank would have if the gossip ended now.
class PlannedLps {
public:
    explicit PlannedLps(const RankLoad& mine) {
        for (const LpLoad& lp : mine.lps) {
            if (lp.load > 0) own_.push_back(lp);
            load_ += lp.load;
        }
    }

    double load() const { return load_; }

    // Those received go first, for they have to move anyway.
    Bytes give(double partner, double mean) {
        Bytes given;
        for (std::vector<LpLoad>* lps : {&received_, &own_}) {
            std::stable_sort(lps->begin(), lps->end(),
                             [](const LpLoad& a, const LpLoad& b) { return a.load > b.load; });
            std::vector<LpLoad> kept;
            for (const LpLoad& lp : *lps) {
                if (is_worth_giving(lp.load, load_, partner, mean)) {
                    comm::put(given, lp);
                    load_ -= lp.load;
                    partner += lp.load;
                } else {
                    kept.push_back(lp);
                }
            }
            *lps = std::move(kept);
        }
        return given;
    }

    void take(ByteView given) {
        for (comm::Reader reader(given); !reader.done();)
            load_ += received_.emplace_back(reader.get<LpLoad>()).load;
    }

    std::vector<Move> moves_to(int rank) const {
        std::vector<Move> moves;
        moves.reserve(received_.size());
        for (const LpLoad& received : received_) moves.push_back({received.lp, rank});
        return moves;
    }

private:
    std::vector<LpLoad> own_;
    std::vector<LpLoad> received_;
    double load_ = 0;
};

}  // namespace

comm::Task<std::vector<Move>> plan_gossip(comm::Communicator& ranks, const RankLoad& mine,
                                          std::uint64_t seed) {
    PlannedLps planned(mine);
    const LoadSummary own{planned.load(), planned.load()};
    const LoadSummary all = co_await ranks.all_reduce(own);
    const double mean = all.sum / ranks.size();
    const int doublings = static_cast<int>(std::bit_width(static_cast<unsigned>(ranks.size() - 1)));
    Random random(seed, 0);  // the same on every rank, so partners agree without a message
    double excess = all.most - mean;
    for (int round = 0; round < rounds_per_doubling * doublings; ++round) {
        excess /= 2;  // only ranks this far above the mean may give
        const int partner = ranks.rank() ^ static_cast<int>(1 + random.below((1U << doublings) - 1));
        if (partner >= ranks.size()) continue;
        ranks.send(partner, comm::to_bytes(planned.load()));
        const Bytes reply = co_await ranks.receive(partner);
        const auto theirs = comm::Reader(reply).get<double>();
        if (theirs == planned.load() || std::max(theirs, planned.load()) <= mean + excess) continue;
        if (theirs < planned.load()) {
            ranks.send(partner, planned.give(theirs, mean));
        } else {
            const Bytes given = co_await ranks.receive(partner);
            planned.take(given);
        }
    }
    co_return planned.moves_to(ranks.rank());
}

}  // namespace weft::kernel
