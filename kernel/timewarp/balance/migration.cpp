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
    std::vector<std::uint32_t> rank_of(job.model.lp_count);
    for (LpId lp = 0; lp < rank_of.size(); ++lp) rank_of[lp] = job.placement.rank_of(lp);
    std::set<int> senders;
    for (const Move& move : moves) {
        if (move.to == self) senders.insert(static_cast<int>(rank_of[move.lp]));
        rank_of[move.lp] = move.to;
    }

    std::map<std::uint32_t, BlockList> by_rank;
    for (Slot slot = 0; slot < job.placement.size(); ++slot) {
        const LpId lp = job.placement.lp_at(slot);
        put_lp(by_rank[rank_of[lp]].room_for(Block::Type::lps), lp, contents.lps[slot], contents.lps);
    }
    for (const Event* event : contents.events)
        put_pending(by_rank[rank_of[event->receiver]].room_for(Block::Type::events), *event);

    Handover handover{Placement::partition(rank_of, 1, self), std::move(by_rank[self].blocks)};
    by_rank.erase(self);
    for (auto& [rank, list] : by_rank) {
        for (Block& block : list.blocks) job.ranks.send(static_cast<int>(rank), to_message(std::move(block)));
        job.ranks.send(static_cast<int>(rank), {});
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
