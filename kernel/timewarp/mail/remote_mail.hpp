// A rank's end of the wire: it aggregates outgoing events, and colours and counts the messages
// that GVT must account for (Mattern, 1993). Any thread may call it.
//
// GVT counts an event from post() until its batch is sent, by least(); and from then until its
// receiver calls note_received(), by its colour.
#pragma once

#include <mutex>

#include "comm/aggregator.hpp"
#include "comm/transport.hpp"
#include "kernel/base/settings.hpp"
#include "kernel/base/spin_lock.hpp"
#include "kernel/core/counts/traffic.hpp"
#include "kernel/core/placement/placement.hpp"
#include "kernel/core/queues/workspace.hpp"

namespace weft::kernel {

class RemoteMail {
public:
    // This rank's share of one wave of Mattern's algorithm.
    struct Cut {
        std::int64_t in_flight;  // messages of the old colour: sent, less received
        Key least;               // of the events that wait here, or were sent in the new colour
    };

    RemoteMail(const Settings& settings, const Placement& placement, comm::Transport& transport);

    // Takes events for other ranks, the first of which arose at `since`, and frees their boxes.
    void post(std::span<const Event> events, Nanos since, Workspace& workspace);

    void send_overdue(Nanos now);
    void send_all();

    // Committed output, for rank 0.
    void send_records(Bytes records);

    // Strips the message's colour. The caller delivers it before it next asks for a cut.
    void note_received(comm::Message& message);

    // From now on, messages have the other colour.
    void flip();
    Cut cut();

    // Whether so much waits for slow receivers that the workers should hold off.
    bool congested() const;

    std::uint64_t event_messages();

    // While no other thread can send.
    const Traffic& events_by_peer() const { return by_peer_; }
    std::size_t bytes_held() const { return aggregator_.bytes_held(); }

private:
    using Batch = comm::Aggregator<Key>::Batch;

    void send(Batch& batch);
    void send(comm::Message message);

    const Placement& placement_;
    comm::Transport& transport_;
    SpinLock lock_;
    comm::Aggregator<Key> aggregator_;
    std::uint8_t colour_ = 0;
    std::array<std::int64_t, 2> in_flight_{};
    Key least_sent_ = no_event;
    std::uint64_t event_messages_ = 0;
    Traffic by_peer_;
};

}  // namespace weft::kernel
