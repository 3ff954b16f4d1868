// A run at one GVT, with no trace of its layout: the LPs, the pending events and the counts so far,
// as blocks of bytes. Checkpoints and migration both move it. Only the manager's protocol calls
// these, while the workers are idle.
#pragma once

#include "kernel/core/counts/run_totals.hpp"
#include "kernel/core/job/job.hpp"
#include "kernel/core/lps/lp_table.hpp"
#include "kernel/core/output/effect_log.hpp"
#include "kernel/core/queues/event_queue.hpp"

namespace weft::kernel {

struct Position {
    Key gvt = Key::at(0);
    RunTotals totals{};
};

struct Block {
    enum class Type : std::uint32_t {
        lps = 1,
        events = 2,
        traffic = 3,
        effects = 4,
        effects_with_rows = 5,
        lp_statistics = 6,
        statistics = 7,
    };

    Type type;
    Bytes bytes;  // whole records of that type
};

// In a message the type follows the records, and no bytes at all stand for no block.
Bytes to_message(std::optional<Block> block);
std::optional<Block> from_message(Bytes bytes);

// Gives blocks one by one, and nothing in every call after the last.
using NextBlock = std::function<std::optional<Block>()>;

// Cuts a block into one for each rank whose LPs it names. Throws an InputError as a Restorer does.
std::map<int, Block> split_by_rank(const Block& block, const LocalModel& local);

class SnapshotSink {
public:
    virtual ~SnapshotSink() = default;

    // Takes each rank's blocks, and ends on rank 0 once it has them all. All output before the position is
    // written by now. Collective.
    virtual comm::Task<> save(comm::Communicator& ranks, Position position, NextBlock next) = 0;
};

// Streams the blocks of all ranks to rank 0, one at a time, and calls the three functions there.
class GatheringSink : public SnapshotSink {
public:
    comm::Task<> save(comm::Communicator& ranks, Position position, NextBlock next) override;

protected:
    virtual void begin(const Position& position) = 0;
    virtual void write(const Block& block) = 0;
    virtual void commit() = 0;
};

// Gives one rank blocks that hold at least its own LPs and their events.
class SnapshotSource {
public:
    virtual ~SnapshotSource() = default;

    // What this rank's counts go on from.
    virtual RunTotals totals() const = 0;

    // Empty after the last.
    virtual comm::Task<std::optional<Block>> next() = 0;
};

// One rank's share of a snapshot. It points into the engine.
struct Contents {
    const LpTable& lps;
    std::vector<const Event*> events;  // the live ones
    std::span<const Effect> effects;   // of events that are final ahead of GVT; none has a hook
    Bytes traffic;
    const StatisticsStore* statistics = nullptr;
};

// Each appends one record to a block.
void put_lp(Bytes& bytes, LpId id, Lp& lp, const LpTable& lps);
void put_lp_statistics(Bytes& bytes, LpId id, Slot slot, const LpTable& lps);
void put_pending(Bytes& bytes, const Event& event);
void put_effect(Bytes& bytes, const Effect& effect);

// Gives every rank's contents to the job's sink, a block at a time. Collective.
comm::Task<> save_snapshot(const Job& job, Position position, const Contents& contents);

// Puts blocks back into an engine whose LPs are constructed. It skips what other ranks own, and throws
// an InputError for what does not fit the model.
class Restorer {
public:
    Restorer(const LocalModel& local, LpTable& lps, Traffic& traffic, StatisticsStore& statistics,
             EffectLog& effect_log, Workspace& workspace, EventVisitor adopt)
        : local_(local),
          lps_(lps),
          traffic_(traffic),
          statistics_(statistics),
          effect_log_(effect_log),
          workspace_(workspace),
          adopt_(std::move(adopt)) {}

    void restore(const Block& block);
    void check_whole() const;

private:
    void restore_lp(comm::Reader& reader);
    void restore_event(comm::Reader& reader);
    void restore_effect(comm::Reader& reader, bool with_rows);
    void restore_statistics(comm::Reader& reader, bool of_one_lp);
    bool owns(LpId lp) const;

    const LocalModel& local_;
    LpTable& lps_;
    Traffic& traffic_;
    StatisticsStore& statistics_;
    EffectLog& effect_log_;
    Workspace& workspace_;
    EventVisitor adopt_;
    std::uint64_t restored_lps_ = 0;
};

}  // namespace weft::kernel
