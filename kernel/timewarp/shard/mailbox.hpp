// Events posted to a shard by other threads. Any thread may post; only the worker that has claimed
// the shard may drain. Mail from one shard to another keeps its order, so an anti-message never
// overtakes its twin.
#pragma once

#include <deque>
#include <mutex>
#include <optional>
#include <span>

#include "kernel/base/common.hpp"
#include "kernel/base/spin_lock.hpp"
#include "kernel/core/queues/array.hpp"

namespace weft::kernel {

class Mailbox {
public:
    // `least` is the earliest key among `events`. If the result is true, the shard now stands too late
    // in the LTSF, and the poster must lower it before letting go of whatever holds GVT back for it.
    bool post(std::span<const Event> events, const Key& least, numa::Arena& arena) {
        const std::lock_guard lock(lock_);
        events_.append(events, arena);
        return note_least(least);
    }

    // The same for a whole array. If no mail is waiting, it trades that for an empty one and copies nothing.
    bool post_all(Array<Event>& events, const Key& least, numa::Arena& arena) {
        const std::lock_guard lock(lock_);
        events_.empty() ? std::swap(events_, events) : events_.append(events, arena);
        return note_least(least);
    }

    void prefetch() const { prefetch_lines(this, sizeof *this); }

    // Follows a post with anti-messages. True if the mailbox has just become untidy: some worker should
    // drain it, even if the shard has nothing to run.
    bool count_anti_messages(std::size_t count) {
        const std::lock_guard lock(lock_);
        const std::size_t before = std::exchange(anti_messages_, anti_messages_ + count);
        return before < untidy_at && anti_messages_ >= untidy_at;
    }

    bool is_untidy() {
        const std::lock_guard lock(lock_);
        return anti_messages_ >= untidy_at;
    }

    // Trades the mail for `empty`.
    void drain(Array<Event>& empty) {
        const std::lock_guard lock(lock_);
        anti_messages_ = 0;
        if (events_.empty()) return;
        std::swap(events_, empty);
        least_ = no_event;
    }

    // The shard's new key in the LTSF, whose lock the caller holds.
    Key list(const Key& queue_front) {
        const std::lock_guard lock(lock_);
        return listed_ = std::min(queue_front, least_);
    }

    // Only while no other thread runs.
    Array<Event>& contents() { return events_; }

private:
    bool note_least(const Key& least) {
        least_ = std::min(least_, least);
        if (!(least < listed_)) return false;
        listed_ = least;
        return true;
    }

    // Enough to pay for a claim, and to be worth a sweep of the queue.
    static constexpr std::size_t untidy_at = 512;

    SpinLock lock_;
    std::size_t anti_messages_ = 0;
    Array<Event> events_;
    Key least_ = no_event;
    Key listed_ = no_event;  // the shard's key in the LTSF, or one that a poster is about to put there
};

// The shards whose mailboxes have become untidy. Any thread may call it.
class UntidyShards {
public:
    void add(ShardId shard) {
        const std::lock_guard lock(lock_);
        shards_.push_back(shard);
        any_.store(true, std::memory_order_relaxed);
    }

    std::optional<ShardId> take() {
        if (!any_.load(std::memory_order_relaxed)) return {};
        const std::lock_guard lock(lock_);
        if (shards_.empty()) return {};
        const ShardId shard = shards_.front();
        shards_.pop_front();
        any_.store(!shards_.empty(), std::memory_order_relaxed);
        return shard;
    }

private:
    std::atomic<bool> any_ = false;  // a hint; the lock publishes the shards
    SpinLock lock_;
    std::deque<ShardId> shards_;
};

}  // namespace weft::kernel
