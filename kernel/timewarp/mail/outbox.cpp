#include "kernel/timewarp/mail/outbox.hpp"

namespace weft::kernel {

Outbox::~Outbox() {
    for (Array<Event>& lane : lanes_) lane.release(workspace_.arena);
    remote_.release(workspace_.arena);
}

void Outbox::flush(Nanos since) {
    for (std::size_t word = 0; word < used_.size(); ++word) {
        for (std::uint64_t& bits = used_[word]; bits != 0; bits &= bits - 1) {
            Array<Event>& lane = lanes_[word * 64 + static_cast<std::size_t>(std::countr_zero(bits))];
            post(lane);
            lane.clear_and_trim(workspace_.arena);
        }
    }
    if (remote_.empty()) return;
    to_.remote.post(remote_, since, workspace_);
    remote_.clear_and_trim(workspace_.arena);
}

void Outbox::post(Array<Event>& lane) {
    std::span<const Event> events = lane;
    const bool shared_lane = to_.shards.sharding.size() > most_lanes;
    while (true) {
        const ShardId shard = shard_of(events.front());
        Mailbox& mailbox = to_.shards.all[shard].mailbox;
        mailbox.prefetch();
        Key least = no_event;
        std::size_t count = 0;
        std::size_t anti_messages = 0;
        for (; count < events.size() && (!shared_lane || shard_of(events[count]) == shard); ++count) {
            if (events[count].key < least) least = events[count].key;
            if (!events[count].is(Envelope::positive)) [[unlikely]]
                anti_messages += events[count].kind() == kinds::range ? events_per_range : 1;
        }
        if (count == lane.size() ? mailbox.post_all(lane, least, workspace_.arena)
                                 : mailbox.post(events.first(count), least, workspace_.arena))
            lowerings_.push_back({least, shard});
        if (anti_messages != 0 && mailbox.count_anti_messages(anti_messages)) to_.untidy.add(shard);
        if (count == events.size()) return;
        events = events.subspan(count);
    }
}

ShardId Outbox::shard_of(const Event& event) const {
    return to_.shards.sharding.shard_of(to_.placement.slot_of(event.receiver));
}

}  // namespace weft::kernel
