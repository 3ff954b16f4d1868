// One thread's events for other shards and ranks, kept until flush() posts them in batches. Events
// for one shard keep their order.
#pragma once

#include "kernel/timewarp/mail/remote_mail.hpp"
#include "kernel/timewarp/schedule/ltsf.hpp"
#include "kernel/timewarp/shard/shard.hpp"

namespace weft::kernel {

// Where a rank's events can go.
struct Destinations {
    const Placement& placement;
    ShardTable& shards;
    UntidyShards& untidy;
    RemoteMail& remote;
};

class Outbox {
public:
    Outbox(const Destinations& to, Workspace& workspace) : to_(to), workspace_(workspace) {}
    Outbox(const Outbox&) = delete;
    Outbox& operator=(const Outbox&) = delete;
    ~Outbox();

    // `slot` is what the placement gives for the event's receiver.
    [[gnu::always_inline]] void add(const Event& event, Slot slot) {
        if (slot >= to_.placement.size()) {
            remote_.push_back(event, workspace_.arena);
            return;
        }
        const std::size_t index = to_.shards.sharding.shard_of(slot) % most_lanes;
        lanes_[index].push_back(event, workspace_.arena);
        lanes_[index].prefetch_room();
        used_[index / 64] |= std::uint64_t{1} << index % 64;
    }

    // The first of the events arose at `since`.
    void flush(Nanos since);

    // What the flushes so far require of the LTSF. The caller applies and clears them.
    std::vector<Lowering>& lowerings() { return lowerings_; }

private:
    // With more shards than this, several share a lane, and their batches shrink.
    static constexpr std::size_t most_lanes = 256;

    // A guess at what a range cancels. It is high, for a needless drain costs little.
    static constexpr std::size_t events_per_range = 32;

    void post(Array<Event>& lane);
    ShardId shard_of(const Event& event) const;

    const Destinations to_;
    Workspace& workspace_;
    std::array<Array<Event>, most_lanes> lanes_;
    std::array<std::uint64_t, most_lanes / 64> used_{};  // a bit for each lane
    Array<Event> remote_;
    std::vector<Lowering> lowerings_;
};

}  // namespace weft::kernel
