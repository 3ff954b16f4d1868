// The interface of event queues other than the default ladder. A new one is one file, and one line in
// the table of pending_events.cpp. Only the thread that owns a queue may call it.
#pragma once

#include <memory>

#include "kernel/core/queues/workspace.hpp"

namespace weft::kernel {

// What a range anti-message cancels: all that one LP sent to another from some point on.
struct SentRange {
    LpId receiver;
    std::uint64_t first_stamp;
    Key earliest;  // of those events; it names their sender too
    Time latest;

    // Anti-messages count as their twins do. A stamp with a low bit set says nothing of when it was sent.
    bool covers(const Envelope& event) const {
        return event.receiver == receiver && event.key.sender() == earliest.sender() &&
               event.key.stamp >= first_stamp && event.key.stamp % Key::stamp_step == 0 &&
               !(event.key < earliest) && event.key.time <= latest;
    }
};

using EventVisitor = std::function<void(const Event&)>;

// A priority queue in the order of Envelope's `<`. An event may be earlier than one already popped.
class EventQueue {
public:
    EventQueue() = default;
    EventQueue(const EventQueue&) = delete;
    EventQueue& operator=(const EventQueue&) = delete;
    virtual ~EventQueue() = default;

    virtual std::size_t size() const = 0;
    virtual void push(const Event& event, Workspace& workspace) = 0;

    // The earliest event, or null. Any other call may move it.
    virtual const Event* front(Workspace& workspace) = 0;

    // Removes the event that front() has just returned.
    virtual void pop() = 0;

    // In no order. Each event stays where `visit` saw it until the queue is next changed.
    virtual void for_each(const EventVisitor& visit) const = 0;

    // Hands the events that `range` covers to `take`.
    virtual void remove(const SentRange& range, Workspace& workspace, const EventVisitor& take) = 0;

    // Hands every event to `take`, which may push into the queue again, and gives the old memory back.
    virtual void release(Workspace& workspace, const EventVisitor& take) = 0;
};

std::unique_ptr<EventQueue> make_ladder2_queue();
std::unique_ptr<EventQueue> make_heap_queue();
std::unique_ptr<EventQueue> make_heap3_queue();
std::unique_ptr<EventQueue> make_multiset_queue();

}  // namespace weft::kernel
