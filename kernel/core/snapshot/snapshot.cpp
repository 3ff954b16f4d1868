#include "kernel/core/snapshot/snapshot.hpp"

#include <cmath>
#include <ranges>

#include "kernel/core/queues/wire.hpp"

namespace weft::kernel {

namespace {

// Large enough that a block's overhead vanishes, small enough not to matter under a memory limit.
constexpr std::size_t block_bytes = std::size_t{1} << 20;

// A length, then what `append` appends.
void put_sized_by(Bytes& bytes, const auto& append) {
    comm::put(bytes, std::uint64_t{0});
    const std::size_t start = bytes.size();
    append();
    const std::uint64_t size = bytes.size() - start;
    std::memcpy(bytes.data() + start - sizeof size, &size, sizeof size);
}

class BlockMaker {
public:
    BlockMaker(const LocalModel& local, const Contents& contents)
        : local_(local), contents_(contents), traffic_(contents.traffic) {
        if (!local.statistics.whole || contents.statistics == nullptr) return;
        statistics_slots_ = local.model.statistics.empty() ? 0 : local.placement.size();
        statistics_ = {contents.statistics->all().begin(), contents.statistics->all().end()};
    }

    std::optional<Block> next() {
        Bytes bytes;
        bytes.reserve(block_bytes + block_bytes / 8);
        for (; slot_ < local_.placement.size() && bytes.size() < block_bytes; ++slot_)
            put_lp(bytes, local_.placement.lp_at(slot_), contents_.lps[slot_], contents_.lps);
        if (!bytes.empty()) return Block{Block::Type::lps, std::move(bytes)};
        for (; event_ < contents_.events.size() && bytes.size() < block_bytes; ++event_)
            put_pending(bytes, *contents_.events[event_]);
        if (!bytes.empty()) return Block{Block::Type::events, std::move(bytes)};
        for (; effect_ < contents_.effects.size() && bytes.size() < block_bytes; ++effect_)
            put_effect(bytes, contents_.effects[effect_]);
        if (!bytes.empty()) return Block{Block::Type::effects_with_rows, std::move(bytes)};
        for (; statistics_slot_ < statistics_slots_ && bytes.size() < block_bytes; ++statistics_slot_)
            if (contents_.lps.statistics.has_any(statistics_slot_))
                put_lp_statistics(bytes, local_.placement.lp_at(statistics_slot_), statistics_slot_,
                                  contents_.lps);
        if (!bytes.empty()) return Block{Block::Type::lp_statistics, std::move(bytes)};
        for (; !statistics_.empty() && bytes.size() < block_bytes; statistics_.advance(1)) {
            comm::put(bytes, LpId{0});  // whose rank will count it
            put_sized_by(bytes, [&] { StatisticsStore::encode(statistics_.front(), bytes); });
        }
        if (!bytes.empty()) return Block{Block::Type::statistics, std::move(bytes)};
        comm::append(bytes, traffic_.take(std::min(traffic_.rest().size(), block_bytes)));
        static_assert(block_bytes % sizeof(Flow) == 0);
        if (!bytes.empty()) return Block{Block::Type::traffic, std::move(bytes)};
        return {};
    }

private:
    const LocalModel& local_;
    const Contents& contents_;
    Slot slot_ = 0;
    std::size_t event_ = 0;
    std::size_t effect_ = 0;
    Slot statistics_slot_ = 0;
    Slot statistics_slots_ = 0;
    std::ranges::subrange<StatisticsStore::Accumulators::const_iterator> statistics_;
    comm::Reader traffic_;
};

void require_fit(bool condition, const char* what) {
    if (!condition) throw std::runtime_error(what);
}

void require_exists(LpId lp, const LocalModel& local) {
    require_fit(lp < local.model.lp_count, "it names an LP that does not exist");
}

// `take(reader)` reads one.
void for_each_record(const Block& block, const auto& take) {
    try {
        for (comm::Reader reader(block.bytes); !reader.done();) take(reader);
    } catch (const std::bad_alloc&) {
        throw;
    } catch (const std::exception& error) {
        throw InputError(std::string("the checkpoint does not fit this model: ") + error.what());
    }
}

// Returns the LP that it belongs to.
LpId skip_record(comm::Reader& reader, Block::Type type) {
    if (type == Block::Type::traffic) return reader.get<Flow>().to;
    if (type == Block::Type::events) {
        const auto event = reader.get<Event>();
        if (event.owns_box()) {
            reader.get<Time>();
            reader.sized();
        }
        return event.receiver;
    }
    const bool is_effect = type == Block::Type::effects || type == Block::Type::effects_with_rows;
    if (is_effect) reader.get<Key>();
    const auto lp = reader.get<LpId>();
    if (type == Block::Type::lps) reader.take(sizeof(detail::LpCore));
    if (is_effect) reader.sized();
    if (type == Block::Type::effects_with_rows) reader.sized();
    reader.sized();
    return lp;
}

}  // namespace

Bytes to_message(std::optional<Block> block) {
    if (!block) return {};
    block->bytes.push_back(static_cast<std::byte>(block->type));
    return std::move(block->bytes);
}

std::optional<Block> from_message(Bytes bytes) {
    if (bytes.empty()) return {};
    const auto type = static_cast<Block::Type>(bytes.back());
    bytes.pop_back();
    return Block{type, std::move(bytes)};
}

void put_lp(Bytes& bytes, LpId id, Lp& lp, const LpTable& lps) {
    comm::put(bytes, id);
    comm::put(bytes, lp.core);
    put_sized_by(bytes, [&] { lps.traits(lp).type->encode(lps.state(lp), bytes); });
}

void put_lp_statistics(Bytes& bytes, LpId id, Slot slot, const LpTable& lps) {
    comm::put(bytes, id);
    put_sized_by(bytes, [&] { lps.statistics.encode(slot, bytes); });
}

// Its sender has committed, so nothing will ever need its incarnation again.
void put_pending(Bytes& bytes, const Event& event) {
    Event plain = event;
    plain.tag &= Lp::one_rollback - 1;
    put_event(bytes, plain);
}

void put_effect(Bytes& bytes, const Effect& effect) {
    comm::put(bytes, effect.key);
    comm::put(bytes, effect.lp);
    comm::put_text(bytes, effect.output);
    comm::put_text(bytes, effect.trace);
    comm::put_sized(bytes, effect.rows);
}

std::map<int, Block> split_by_rank(const Block& block, const LocalModel& local) {
    std::map<int, Block> by_rank;
    for_each_record(block, [&](comm::Reader& reader) {
        const ByteView from = reader.rest();
        const LpId lp = skip_record(reader, block.type);
        require_exists(lp, local);
        Block& share = by_rank[local.placement.rank_of(lp)];
        share.type = block.type;
        comm::append(share.bytes, from.first(from.size() - reader.rest().size()));
    });
    return by_rank;
}

comm::Task<> GatheringSink::save(comm::Communicator& ranks, Position position, NextBlock next) {
    if (ranks.rank() != 0) {
        for (bool more = true; more;) {
            Bytes message = to_message(next());
            more = !message.empty();
            co_await ranks.receive(0);
            ranks.send(0, std::move(message));
        }
        co_return;
    }
    begin(position);
    while (const std::optional<Block> block = next()) write(*block);
    for (int rank = 1; rank < ranks.size();) {
        ranks.send(rank, {});
        Bytes message = co_await ranks.receive(rank);
        if (const std::optional<Block> block = from_message(std::move(message)))
            write(*block);
        else
            ++rank;
    }
    commit();
}

comm::Task<> save_snapshot(const Job& job, Position position, const Contents& contents) {
    BlockMaker blocks(job, contents);
    const NextBlock next = [&blocks] { return blocks.next(); };
    co_await job.checkpoints->save(job.ranks, position, next);
    // No rank may run on, and send, while another has yet to list its events.
    co_await job.ranks.broadcast({});
}

void Restorer::restore(const Block& block) {
    for_each_record(block, [&](comm::Reader& reader) {
        if (block.type == Block::Type::lps) {
            restore_lp(reader);
        } else if (block.type == Block::Type::events) {
            restore_event(reader);
        } else if (block.type == Block::Type::effects || block.type == Block::Type::effects_with_rows) {
            restore_effect(reader, block.type == Block::Type::effects_with_rows);
        } else if (block.type == Block::Type::lp_statistics || block.type == Block::Type::statistics) {
            restore_statistics(reader, block.type == Block::Type::lp_statistics);
        } else {
            require_fit(block.type == Block::Type::traffic, "it has a block of an unknown type");
            const auto flow = reader.get<Flow>();
            require_fit(flow.from < local_.model.lp_count && flow.events != 0, "its profile is impossible");
            if (owns(flow.to)) traffic_.count(flow.from, flow.to, flow.events);
        }
    });
}

void Restorer::check_whole() const {
    if (restored_lps_ != local_.placement.size())
        throw InputError("the checkpoint does not have each LP once");
}

bool Restorer::owns(LpId lp) const {
    require_exists(lp, local_);
    return local_.placement.slot_of(lp) < local_.placement.size();
}

void Restorer::restore_lp(comm::Reader& reader) {
    const auto id = reader.get<LpId>();
    const ByteView core = reader.take(sizeof(detail::LpCore));
    const ByteView state = reader.sized();
    if (!owns(id)) return;
    Lp& lp = lps_[local_.placement.slot_of(id)];
    std::memcpy(static_cast<void*>(&lp.core), core.data(), core.size());
    require_fit(lp.core.stamp % Key::stamp_step == 0, "an LP's stamp is impossible");
    lps_.traits(lp).type->decode(lps_.state(lp), state);
    ++restored_lps_;
}

void Restorer::restore_effect(comm::Reader& reader, bool with_rows) {
    std::vector<Effect> one{{reader.get<Key>(), reader.get<LpId>(), false, std::string(reader.text()),
                             std::string(reader.text())}};
    Effect& effect = one.front();
    if (with_rows) comm::append(effect.rows, reader.sized());
    for (comm::Reader rows(effect.rows); !rows.done(); rows.text()) {
        const auto place = rows.get<std::uint32_t>();
        require_fit(place < local_.model.tables.size() && local_.writes(local_.model.tables[place]),
                    "it has impossible rows");
    }
    require_fit(effect.key.time >= 0 && (effect.output.empty() || local_.write_output) &&
                    (effect.trace.empty() || local_.write_trace),
                "it has impossible output");
    if (owns(effect.lp)) effect_log_.append(one);
}

void Restorer::restore_statistics(comm::Reader& reader, bool of_one_lp) {
    const auto id = reader.get<LpId>();
    const ByteView bytes = reader.sized();
    if (!owns(id)) return;
    if (of_one_lp)
        lps_.statistics.decode(local_.placement.slot_of(id), bytes);
    else
        statistics_.merge(bytes);
}

void Restorer::restore_event(comm::Reader& reader) {
    const Event event = get_event(reader, workspace_);
    const auto fits_its_type = [&] {
        if (event.kind() >= local_.model.event_types.size())
            return event.kind() == kinds::stop && event.key.is_just_after();
        const detail::EventType& type = local_.model.event_types[event.kind()];
        if (event.key.is_just_after()) return false;
        if (!event.is(Envelope::boxed)) return (type.flags & Envelope::boxed) == 0;
        return type.size == 0 || event.box()->size == type.size;
    };
    const bool possible = event.is(Envelope::positive) && !std::signbit(event.key.time) &&
                          event.key.time < never &&
                          (event.key.depth() != Key::stop_depth || event.key.is_just_after()) &&
                          event.receiver < local_.model.lp_count &&
                          event.key.sender() < local_.model.lp_count && fits_its_type();
    if (possible && owns(event.receiver))
        adopt_(event);
    else
        workspace_.discard(event);
    require_fit(possible, "it has an impossible event");
}

}  // namespace weft::kernel
