// --event-queue heap: one binary heap. A range is searched for in all of it.
#include "kernel/core/queues/event_heap.hpp"

namespace weft::kernel {

namespace {

class HeapQueue final : public EventQueue {
public:
    std::size_t size() const override { return events_.size(); }

    void push(const Event& event, Workspace& workspace) override {
        events_.push_back(event, workspace.arena);
        event_heap::admit_last(events_);
    }

    const Event* front(Workspace& /*workspace*/) override {
        return events_.empty() ? nullptr : events_.begin();
    }

    void pop() override { event_heap::pop(events_); }

    void for_each(const EventVisitor& visit) const override {
        for (const Event& event : events_) visit(event);
    }

    void remove(const SentRange& range, Workspace& /*workspace*/, const EventVisitor& take) override {
        event_heap::remove(events_, range, take);
    }

    void release(Workspace& workspace, const EventVisitor& take) override {
        Array<Event> old = std::exchange(events_, {});
        for (const Event& event : old) take(event);
        old.release(workspace.arena);
    }

private:
    Array<Event> events_;
};

}  // namespace

std::unique_ptr<EventQueue> make_heap_queue() { return std::make_unique<HeapQueue>(); }

}  // namespace weft::kernel
