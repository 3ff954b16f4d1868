// The event queue that --event-queue chose. The default ladder is held by value and inlined; any
// other costs it one predictable branch. The contract is EventQueue's.
#pragma once

#include <memory>

#include "kernel/base/settings.hpp"
#include "kernel/core/queues/event_queue.hpp"
#include "kernel/core/queues/ladder.hpp"

namespace weft::kernel {

class PendingSet {
public:
    explicit PendingSet(QueuePolicy policy);

    std::size_t size() const { return other_ ? other_->size() : ladder_.size(); }

    [[gnu::always_inline]] void push(const Event& event, Workspace& workspace) {
        if (other_) [[unlikely]]
            other_->push(event, workspace);
        else
            ladder_.push(event, workspace);
    }

    const Event* front(Workspace& workspace) {
        if (other_) [[unlikely]]
            return other_->front(workspace);
        return ladder_.front(workspace);
    }

    void pop() {
        if (other_) [[unlikely]]
            other_->pop();
        else
            ladder_.pop();
    }

    const Event* ahead(std::size_t distance) const { return ladder_.ahead(distance); }

    void for_each(const EventVisitor& visit) const {
        other_ ? other_->for_each(visit) : ladder_.for_each(visit);
    }

    void remove(const SentRange& range, Workspace& workspace, const EventVisitor& take) {
        other_ ? other_->remove(range, workspace, take) : ladder_.remove(range, workspace, take);
    }

    void release(Workspace& workspace, const EventVisitor& take) {
        other_ ? other_->release(workspace, take) : ladder_.release(workspace, take);
    }

private:
    std::unique_ptr<EventQueue> other_;
    Ladder<1> ladder_;
};

}  // namespace weft::kernel
