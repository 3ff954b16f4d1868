// --event-queue ladder2: the 2-tier ladder, which is a Ladder with several lanes in each bucket.
#include "kernel/core/queues/ladder.hpp"

namespace weft::kernel {

namespace {

class TwoTierLadder final : public EventQueue {
public:
    std::size_t size() const override { return ladder_.size(); }
    void push(const Event& event, Workspace& workspace) override { ladder_.push(event, workspace); }
    const Event* front(Workspace& workspace) override { return ladder_.front(workspace); }
    void pop() override { ladder_.pop(); }
    void for_each(const EventVisitor& visit) const override { ladder_.for_each(visit); }

    void remove(const SentRange& range, Workspace& workspace, const EventVisitor& take) override {
        ladder_.remove(range, workspace, take);
    }

    void release(Workspace& workspace, const EventVisitor& take) override {
        ladder_.release(workspace, take);
    }

private:
    Ladder<ladder2_lanes> ladder_;
};

}  // namespace

std::unique_ptr<EventQueue> make_ladder2_queue() { return std::make_unique<TwoTierLadder>(); }

}  // namespace weft::kernel
