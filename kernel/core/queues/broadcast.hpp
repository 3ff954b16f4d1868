// One event for a range of LPs. Its members are the very events that a send to each in turn would have made,
// so queues, histories of receivers and snapshots know of no broadcasts. The same goes for its anti-message.
#pragma once

#include "kernel/core/queues/wire.hpp"

namespace weft::kernel {

struct Broadcast {
    Event first;  // the broadcast owns its box
    LpId count;

    // From among what a handler has sent, where its note precedes its first member. An empty remark is left
    // in that one's place.
    static Broadcast take(Event* note) {
        const std::uint32_t remark =
            std::uint32_t{kinds::remark} << Envelope::kind_shift | Envelope::positive;
        return {std::exchange(note[1], {{Key::at(note->key.time), note->receiver, remark}, {}}),
                static_cast<LpId>(note->key.tie)};
    }

    LpRange receivers() const { return {first.receiver, count}; }

    Event member(LpId receiver, Workspace& workspace) const {
        Event event = from(receiver).first;
        if (first.owns_box()) workspace.box(event, first.box()->bytes(), first.box()->sent_at);
        return event;
    }

    // The members from this receiver on, as one event for it, which only the wire may carry.
    Event pack(LpId receiver, Workspace& workspace) const {
        const Broadcast rest = from(receiver);
        Bytes bytes = comm::to_bytes(rest.count);
        put_event(bytes, rest.first);
        Event packed{{rest.first.key, receiver, packed_tag}, {}};
        workspace.box(packed, bytes, 0);
        return packed;
    }

    static bool is_packed(const Envelope& event) { return event.tag == packed_tag; }

    static Broadcast unpack(const Event& packed, Workspace& workspace) {
        comm::Reader reader(packed.box()->bytes());
        const auto count = reader.get<LpId>();
        const Event first = get_event(reader, workspace);
        workspace.discard(packed);
        return {first, count};
    }

private:
    static constexpr std::uint32_t packed_tag =
        std::uint32_t{kinds::range} << Envelope::kind_shift | Envelope::positive | Envelope::boxed;

    // It shares the box.
    Broadcast from(LpId receiver) const {
        Broadcast rest = *this;
        rest.first.receiver = receiver;
        rest.first.key.stamp += (receiver - first.receiver) * Key::stamp_step;
        rest.count -= receiver - first.receiver;
        return rest;
    }
};

}  // namespace weft::kernel
