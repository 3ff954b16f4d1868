// The way that an event takes from a shard to another, or to another rank. Any thread may ask.
//
// A chain sends a few hundred events. Spread over hundreds of mailboxes or peers, each would pay for a lock
// and two cache misses of its own. So with many workers the shards form a square, and mail for another row
// goes by way of the shard there that is in the sender's column. With many peers, each has a gateway shard
// among every few workers. A shard passes on what is not its own whenever it is claimed.
//
// Between two shards there is one way, so an anti-message never overtakes its twin.
#pragma once

#include "kernel/core/placement/sharding.hpp"

namespace weft::kernel {

// How a rank's batches for its peers are divided among locks. A stream is what a few neighbouring workers'
// shards send, and a lane is one stream's batches for some of the peers.
class PeerLanes {
public:
    // `fan_out` is how many threads should share a lock, and about how many locks each should take.
    PeerLanes(unsigned workers, int ranks, unsigned fan_out);

    unsigned size() const { return (stream_of(workers_ - 1) + 1) * columns_; }
    unsigned workers() const { return workers_; }
    unsigned columns() const { return columns_; }
    unsigned stream_of(unsigned worker) const { return worker / workers_per_stream_; }
    unsigned column_of(int peer) const { return static_cast<unsigned>(peer) % columns_; }

    // Whether a lane has so many peers that it should be filled by one worker, its gateway.
    bool has_gateways() const { return has_gateways_; }
    unsigned gateway(unsigned stream, unsigned column) const;

private:
    unsigned workers_;
    unsigned workers_per_stream_;
    unsigned columns_;
    bool has_gateways_;
};

class Routes {
public:
    // With more shards than this, which only --shard-size gives, all mail goes straight.
    static constexpr ShardId most_shards = 2048;

    // The routes from one shard, for an inner loop.
    struct From {
        ShardId shard = 0;
        ShardId column_mask = 0;  // zero if all mail goes straight
        ShardId shards = 0;

        // Most of a grid model's mail is for the next shard on either side.
        [[gnu::always_inline]] ShardId next_hop(ShardId to) const {
            if (column_mask == 0) [[likely]]
                return to;
            const ShardId relay = (to & ~column_mask) | (shard & column_mask);
            return relay == shard || to + 1 - shard <= 2 || relay >= shards ? to : relay;
        }

        bool is_relay(ShardId hop) const { return column_mask != 0 && ((hop ^ shard) & column_mask) == 0; }
    };

    Routes(const Sharding& sharding, unsigned workers, const PeerLanes& peer_lanes, unsigned fan_out);

    From from(ShardId shard) const { return {shard, column_mask_, sharding_->size()}; }

    // Whether a shard's mail may hold events for others, parcels aside.
    bool has_relays() const { return column_mask_ != 0 || peer_lanes_->has_gateways(); }

    unsigned stream_of(ShardId shard) const { return peer_lanes_->stream_of(sharding_->home_of(shard)); }

    // The shard that takes what `from` sends to the peers of a column. It may be `from`.
    ShardId gateway(ShardId from, unsigned column) const;

    // The shard that unpacks the messages of a stream, from the peer that is `distance` ranks on.
    ShardId reader_of(int distance, int ranks, std::uint64_t stream) const;

private:
    const Sharding* sharding_;
    const PeerLanes* peer_lanes_;
    unsigned workers_;
    ShardId column_mask_ = 0;
};

}  // namespace weft::kernel
