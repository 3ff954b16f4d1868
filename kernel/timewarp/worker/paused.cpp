// What the manager has a ShardRunner do to each shard while no events run.
#include "kernel/core/job/memory_guard.hpp"
#include "kernel/timewarp/worker/shard_runner.hpp"

namespace weft::kernel {

void ShardRunner::start_lps() {
    for (Slot slot = router_.first_slot(); slot < router_.end_slot(); ++slot) {
        for (Event& event : executor_.start(slot))
            is_note(event) ? take_note(event, Key::at(0), nullptr) : router_.send(event);
        MemoryGuard::check_start(job_, slot);
    }
}

void ShardRunner::construct_lps() {
    for (Slot slot = router_.first_slot(); slot < router_.end_slot(); ++slot) {
        lps_.construct(slot, placement_.lp_at(slot), job_.settings.seed, workspace_.arena);
        MemoryGuard::check_start(job_, slot);
    }
}

void ShardRunner::settle(const Key& gvt) {
    const Ring<Entry>& entries = shard_->history.entries;
    for (auto index = entries.tail(); index != entries.head(); ++index)
        if (entries[index].status != Entry::Status::undone)
            roll_back(entries[index].event.receiver, Finality::before(gvt, shard_->frontier));
    cancellation_->settle();
    commit(gvt);
}

void ShardRunner::note_front(const Key& gvt) {
    const Event* next = front();
    for (; next != nullptr && shard_->queue.is_cancelled_timer(*next); next = front()) {
        workspace_.discard(*next);
        shard_->queue.pop();
    }
    results_.note_front(next, gvt, pause_state_);
}

// A sweep may take the cause of a doubtful event with it.
void ShardRunner::sweep(const Key& gvt) {
    cancellation_->settle();
    shard_->queue.sweep(Finality::before(gvt, shard_->frontier), workspace_);
}

void ShardRunner::renumber() {
    if (!std::exchange(shard_->needs_renumbering, false)) return;
    for (Slot slot = router_.first_slot(); slot < router_.end_slot(); ++slot)
        lps_[slot].info -= lps_[slot].incarnation();
}

void ShardRunner::finish_lps(const Outcome& outcome) {
    results_.finish(job_, lps_, executor_, router_.first_slot(), router_.end_slot(), outcome);
}

void ShardRunner::dispose(ShardId shard) {
    turn_to(shard);
    commit(no_event);
    cancellation_->dispose();
    saver_.dispose(router_.first_slot(), router_.end_slot());
    lps_.destroy(router_.first_slot(), router_.end_slot(), workspace_.arena);
    shard_->queue.release(workspace_, [this](const Event& event) { workspace_.discard(event); });
    shard_->history.entries.release(workspace_.arena);
    shard_->history.sent.release(workspace_.arena);
    for (const Event& event : shard_->mailbox.contents()) workspace_.discard(event);
    shard_->mailbox.contents().release(workspace_.arena);
}

}  // namespace weft::kernel
