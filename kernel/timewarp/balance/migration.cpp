#include "kernel/timewarp/balance/migration.hpp"

#include <map>
#include <set>

namespace weft::kernel {

namespace {

// The new engine takes one block at a time and frees it, so its memory grows as the handover's shrinks.
constexpr std::size_t handover_block = std::size_t{1} << 20;

// The blocks for one rank.
class Cargo {
public:
    Bytes& room_for(Block::Type type) {
        if (blocks.empty() || blocks.back().type != type || blocks.back().bytes.size() >= handover_block)
            blocks.push_back({type, {}});
        return blocks.back().bytes;
    }

    std::deque<Block> blocks;
};

}  // namespace

comm::Task<std::optional<Block>> Handover::next() {
    std::optional<Block> block;
    if (!blocks.empty()) {
        block = std::move(blocks.front());
        blocks.pop_front();
    }
    co_return block;
}

comm::Task<std::unique_ptr<Handover>> migrate(const Job& job, const std::vector<Move>& moves,
                                              const Contents& contents) {
    const int self = job.ranks.rank();
    std::vector<std::uint32_t> rank_of(job.model.lp_count);
    for (LpId lp = 0; lp < rank_of.size(); ++lp) rank_of[lp] = job.placement.rank_of(lp);
    std::set<int> senders;
    for (const Move& move : moves) {
        if (move.to == self) senders.insert(static_cast<int>(rank_of[move.lp]));
        rank_of[move.lp] = move.to;
    }

    std::map<std::uint32_t, Cargo> cargoes;
    for (Slot slot = 0; slot < job.placement.size(); ++slot) {
        const LpId lp = job.placement.lp_at(slot);
        put_lp(cargoes[rank_of[lp]].room_for(Block::Type::lps), lp, contents.lps[slot], contents.lps);
    }
    for (const Event* event : contents.events)
        put_pending(cargoes[rank_of[event->receiver]].room_for(Block::Type::events), *event);
    for (const Effect& effect : contents.effects)
        put_effect(cargoes[rank_of[effect.lp]].room_for(Block::Type::effects), effect);

    auto handover =
        std::make_unique<Handover>(moves.empty() ? job.placement : Placement::partition(rank_of, 1, self));
    handover->blocks = std::move(cargoes[self].blocks);
    cargoes.erase(self);
    for (auto& [rank, cargo] : cargoes) {
        for (Block& block : cargo.blocks)
            job.ranks.send(static_cast<int>(rank), to_message(std::move(block)));
        job.ranks.send(static_cast<int>(rank), {});
    }
    for (const int sender : senders) {
        while (true) {
            Bytes message = co_await job.ranks.receive(sender);
            if (message.empty()) break;
            handover->blocks.push_back(*from_message(std::move(message)));
        }
    }
    co_return handover;
}

}  // namespace weft::kernel
