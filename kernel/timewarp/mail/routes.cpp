#include "kernel/timewarp/mail/routes.hpp"

namespace weft::kernel {

// With few peers the streams are narrow, so that as many of the receiver's workers unpack them.
PeerLanes::PeerLanes(unsigned workers, int ranks, unsigned fan_out)
    : workers_(workers),
      workers_per_stream_(std::clamp(static_cast<unsigned>(ranks) - 1, 1U, fan_out)),
      columns_(ranks <= 2 ? 1 : std::min({static_cast<unsigned>(ranks), 2 * fan_out, 2 * workers - 1})),
      has_gateways_(static_cast<unsigned>(ranks) > 2 * fan_out && workers > std::max(fan_out / 4, 1U)) {}

unsigned PeerLanes::gateway(unsigned stream, unsigned column) const {
    const unsigned first = stream * workers_per_stream_;
    return first + column % std::min(workers_per_stream_, workers_ - first);
}

Routes::Routes(const Sharding& sharding, unsigned workers, const PeerLanes& peer_lanes, unsigned fan_out)
    : sharding_(&sharding), peer_lanes_(&peer_lanes), workers_(workers) {
    if (workers > fan_out && sharding.size() > fan_out && sharding.size() <= most_shards)
        column_mask_ = (ShardId{1} << std::bit_width(sharding.size() - 1) / 2) - 1;
}

ShardId Routes::gateway(ShardId from, unsigned column) const {
    if (!peer_lanes_->has_gateways()) return from;
    return sharding_->first_shard(peer_lanes_->gateway(stream_of(from), column));
}

ShardId Routes::reader_of(int distance, int ranks, std::uint64_t stream) const {
    return sharding_->first_shard(static_cast<unsigned>((stream * (ranks - 1) + distance - 1) % workers_));
}

}  // namespace weft::kernel
