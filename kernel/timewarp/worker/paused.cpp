// What the manager has a ShardRunner do to each shard while the workers are held.
#include "kernel/core/job/memory_guard.hpp"
#include "kernel/timewarp/worker/shard_runner.hpp"

namespace weft::kernel {

void ShardRunner::start_lps() {
    executor_.start(router_.first_slot(), router_.end_slot(), [this](Slot slot, Executor::Sent sent) {
        for (Event& event : sent)
            is_note(event) ? take_note(event, Key::at(0), nullptr) : router_.send(event);
        MemoryGuard::check_start(job_, slot);
    });
}

void ShardRunner::construct_lps() {
    for (Slot slot = router_.first_slot(); slot < router_.end_slot(); ++slot) {
        lps_.construct(slot, placement_.lp_at(slot), job_.seed, workspace_.arena);
        MemoryGuard::check_start(job_, slot);
    }
}

void ShardRunner::roll_back_to(const Key& gvt) {
    const Ring<Entry>& entries = shard_->history.entries;
    for (auto index = entries.tail(); index != entries.head(); ++index)
        if (entries[index].status != Entry::Status::undone)
            roll_back(entries[index].event.receiver, Finality::before(gvt, shard_->frontier));
    cancellation_->cancel_all();
    commit(gvt);
}

void ShardRunner::note_front(const Key& gvt) {
    const Event* next = front();
    for (; next != nullptr && shard_->queue.is_cancelled_timer(*next); next = front()) {
        shard_->queue.forget_timer(next->key);
        workspace_.discard(*next);
        shard_->queue.pop();
    }
    results.note_front(next, gvt, pause_state);
    pause_state.unsavable |= failed_for_good_;
}

// A sweep may take the cause of a doubtful event with it.
void ShardRunner::sweep(const Key& gvt, bool thorough) {
    cancellation_->cancel_all();
    shard_->queue.sweep(Finality::before(gvt, shard_->frontier), workspace_, thorough);
}

void ShardRunner::renumber() {
    if (!std::exchange(shard_->needs_renumbering, false)) return;
    for (Slot slot = router_.first_slot(); slot < router_.end_slot(); ++slot)
        lps_[slot].info -= lps_[slot].incarnation();
}

void ShardRunner::finish_lps(const Outcome& outcome) {
    results.finish(job_, lps_, executor_, router_.first_slot(), router_.end_slot(), outcome);
}

void ShardRunner::destroy_own_lps() {
    saver_.release(router_.first_slot(), router_.end_slot());
    lps_.destroy(router_.first_slot(), router_.end_slot(), workspace_.arena);
}

void ShardRunner::vacate(Shard& shard, const EventVisitor& take) {
    shard_ = &shard;
    prefetcher_.refresh();
    router_.enter(shard, 0, 0);
    commit(no_event);
    cancellation_->dispose();
    shard.queue.release(workspace_, take);
    shard.history.release(workspace_.arena);
    shard.mailbox.contents().for_each_array([&](Array<Event>& events) {
        for (const Event& event : events) take(event);
        events.release(workspace_.arena);
    });
    shard.mailbox.contents().later.clear();
}

void ShardRunner::inherit(std::deque<Shard>& old) {
    Shard& own = *shard_;
    const Slot first = router_.first_slot();
    const Slot end = router_.end_slot();
    const auto start = [&](std::uint64_t shard) { return old.size() * shard / rank_.shards.all.size(); };
    for (auto index = start(shard_id_); index < start(shard_id_ + 1); ++index)
        vacate(old[index], [&](const Event& event) {
            const Slot slot = placement_.slot_of(event.receiver);
            slot - first < end - first ? own.queue.push(event, workspace_)
                                       : router_.outbox().add(event, slot);
        });
    shard_ = &own;
    router_.enter(own, first, end);
}

void ShardRunner::destroy_lps() {
    for (Shard& shard : rank_.shards.all)
        vacate(shard, [this](const Event& event) { workspace_.discard(event); });
    saver_.release(0, placement_.size());
    lps_.destroy(0, placement_.size(), workspace_.arena);
}

}  // namespace weft::kernel
