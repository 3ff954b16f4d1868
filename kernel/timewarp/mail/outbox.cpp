#include "kernel/timewarp/mail/outbox.hpp"

namespace weft::kernel {

Outbox::~Outbox() {
    for (Array<Event>& lane : lanes_) lane.release(workspace_.arena);
    for (Array<Event>& column : by_column_) column.release(workspace_.arena);
    remote_.release(workspace_.arena);
}

// Under --send delayed the last shard's events may still be here, and they must go its way.
void Outbox::send_from(ShardId shard) {
    if (to_.routes.has_relays() ||
        (!remote_.empty() && to_.routes.stream_of(shard) != to_.routes.stream_of(from_.shard)))
        flush({});
    from_ = to_.routes.from(shard);
    lanes_.resize(std::max(lanes_.size(), std::min<std::size_t>(from_.shards, most_lanes)));
}

void Outbox::flush(Nanos now) {
    if (!remote_.empty()) post_remote(now);
    for (std::size_t word = 0; 64 * word < lanes_.size(); ++word)
        for (std::uint64_t& bits = used_[word]; bits != 0; bits &= bits - 1)
            post_lane(word * 64 + static_cast<std::size_t>(std::countr_zero(bits)));
}

void Outbox::post_remote(Nanos now) {
    const PeerLanes& lanes = to_.remote.lanes();
    if (lanes.columns() == 1) {
        std::swap(remote_, by_column_.front());
    } else {
        for (const Event& event : remote_)
            by_column_[lanes.column_of(to_.placement.rank_of(event.receiver))].push_back(event,
                                                                                         workspace_.arena);
        remote_.clear_and_trim(workspace_.arena);
    }
    for (unsigned column = 0; column < lanes.columns(); ++column) {
        Array<Event>& events = by_column_[column];
        if (events.empty()) continue;
        const ShardId gateway = to_.routes.gateway(from_.shard, column);
        if (gateway == from_.shard)
            to_.remote.post(to_.routes.stream_of(from_.shard), column, events, now, workspace_);
        else if (from_.shards <= most_lanes)
            for (const Event& event : events) add_to_lane(event, gateway);
        else
            post(gateway, events, nullptr);
        events.clear_and_trim(workspace_.arena);
    }
}

void Outbox::post_lane(std::size_t index) {
    Array<Event>& lane = lanes_[index];
    if (from_.shards <= most_lanes) {
        post(static_cast<ShardId>(index), lane, &lane);
    } else {
        for (const Event *first = lane.begin(), *last = first; first != lane.end(); first = last) {
            const ShardId shard = shard_of(*first);
            while (last != lane.end() && shard_of(*last) == shard) ++last;
            post(shard, {first, last}, nullptr);
        }
    }
    lane.clear_and_trim(workspace_.arena);
}

// An event at a relay is as far from its receiver as one on the wire, and holds GVT back as much.
void Outbox::post(ShardId shard, std::span<const Event> events, Array<Event>* whole) {
    Mailbox& mailbox = to_.shards.all[shard].mailbox;
    mailbox.prefetch();
    Key least = no_event;
    std::size_t anti_messages = 0;
    for (const Event& event : events) {
        if (event.key < least) least = event.key;
        if (!event.is(Envelope::positive)) [[unlikely]]
            anti_messages += event.kind() == kinds::range ? events_per_range : 1;
    }
    if (from_.is_relay(shard) || to_.remote.lanes().has_gateways()) least = to_.finality.gvt_behind(least);
    const Mailbox::Receipt receipt = whole != nullptr
                                         ? mailbox.post_all(*whole, {least, anti_messages}, workspace_.arena)
                                         : mailbox.post(events, {least, anti_messages}, workspace_.arena);
    if (receipt.lowered) lowerings_.push_back({least, shard});
    if (receipt.became_untidy) to_.untidy[to_.shards.sharding.home_of(shard)].add(shard);
}

ShardId Outbox::shard_of(const Event& event) const {
    return to_.shards.sharding.shard_of(to_.placement.slot_of(event.receiver));
}

}  // namespace weft::kernel
