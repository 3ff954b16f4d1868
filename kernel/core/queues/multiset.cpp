// --event-queue multiset: the standard library's balanced tree, warped2's baseline. A range is searched
// for among the events within its times.
#include <set>

#include "kernel/core/queues/event_queue.hpp"

namespace weft::kernel {

namespace {

class MultisetQueue final : public EventQueue {
public:
    std::size_t size() const override { return events_.size(); }

    void push(const Event& event, Workspace& /*workspace*/) override { events_.insert(event); }

    const Event* front(Workspace& /*workspace*/) override {
        return events_.empty() ? nullptr : &*events_.begin();
    }

    void pop() override { events_.erase(events_.begin()); }

    void for_each(const EventVisitor& visit) const override {
        for (const Event& event : events_) visit(event);
    }

    void remove(const SentRange& range, Workspace& /*workspace*/, const EventVisitor& take) override {
        auto next = events_.lower_bound({{range.earliest, 0, 0}, {}});
        while (next != events_.end() && next->key.time <= range.latest) {
            const auto event = next++;
            if (range.covers(*event)) take(events_.extract(event).value());
        }
    }

    void release(Workspace& /*workspace*/, const EventVisitor& take) override {
        for (const Event& event : std::exchange(events_, {})) take(event);
    }

private:
    std::multiset<Event> events_;
};

}  // namespace

std::unique_ptr<EventQueue> make_multiset_queue() { return std::make_unique<MultisetQueue>(); }

}  // namespace weft::kernel
