#include "kernel/timewarp/balance/migration.hpp"

#include <map>
#include <set>

namespace weft::kernel {

namespace {

// The rank takes one block at a time and frees it, so its memory grows as the handover's shrinks.
constexpr std::size_t handover_block = std::size_t{1} << 20;

// The blocks for one rank.
class BlockList {
public:
    Bytes& room_for(Block::Type type) {
        if (blocks.empty() || blocks.back().type != type || blocks.back().bytes.size() >= handover_block)
            blocks.push_back({type, {}});
        return blocks.back().bytes;
    }

    std::deque<Block> blocks;
};

}  // namespace

comm::Task<Handover> migrate(const Job& job, const std::vector<Move>& moves, const Contents& contents) {
    const int self = job.ranks.rank();
    Placement next = job.placement.after(moves);
    std::set<int> senders;
    for (const Move& move : moves)
        if (move.to == self) senders.insert(job.placement.rank_of(move.lp));

    std::map<int, BlockList> by_rank;
    for (Slot slot = 0; slot < job.placement.size(); ++slot) {
        const LpId lp = job.placement.lp_at(slot);
        put_lp(by_rank[next.rank_of(lp)].room_for(Block::Type::lps), lp, contents.lps[slot], contents.lps);
    }
    for (Slot slot = 0; slot < job.placement.size(); ++slot) {
        const LpId lp = job.placement.lp_at(slot);
        if (contents.lps.statistics.has_any(slot))
            put_lp_statistics(by_rank[next.rank_of(lp)].room_for(Block::Type::lp_statistics), lp, slot,
                              contents.lps);
    }
    for (const Event* event : contents.events)
        put_pending(by_rank[next.rank_of(event->receiver)].room_for(Block::Type::events), *event);

    Handover handover{std::move(next), std::move(by_rank[self].blocks)};
    by_rank.erase(self);
    for (auto& [rank, list] : by_rank) {
        for (Block& block : list.blocks) job.ranks.send(rank, to_message(std::move(block)));
        job.ranks.send(rank, {});
    }
    for (const int sender : senders) {
        while (true) {
            Bytes message = co_await job.ranks.receive(sender);
            if (message.empty()) break;
            handover.blocks.push_back(*from_message(std::move(message)));
        }
    }
    co_return handover;
}

}  // namespace weft::kernel
