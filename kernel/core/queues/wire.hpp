// An event as bytes, in messages and in snapshots: its own 48; then, if it has a box, the time at
// which it was sent, a length and that many bytes.
#pragma once

#include "kernel/core/queues/workspace.hpp"

namespace weft::kernel {

inline void put_event(Bytes& bytes, const Event& event) {
    if (!event.owns_box()) [[likely]] {
        comm::append(bytes, std::as_bytes(std::span(&event, 1)));
        return;
    }
    Event without_address = event;
    without_address.payload[0] = 0;
    comm::put(bytes, without_address);
    comm::put(bytes, event.box()->sent_at);
    comm::put_sized(bytes, event.box()->bytes());
}

inline Event get_event(comm::Reader& reader, Workspace& workspace) {
    auto event = reader.get<Event>();
    if (event.owns_box()) [[unlikely]] {
        const auto sent_at = reader.get<Time>();
        workspace.box(event, reader.sized(), sent_at);
    }
    return event;
}

}  // namespace weft::kernel
