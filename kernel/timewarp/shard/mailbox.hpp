// Events posted to a shard by other threads. Any thread may post; only the worker that has claimed
// the shard may drain. Mail from one shard to another keeps its order, so an anti-message never
// overtakes its twin. A parcel is a message from another rank, still encoded.
#pragma once

#include <deque>
#include <mutex>
#include <optional>
#include <span>

#include "kernel/base/common.hpp"
#include "kernel/base/sync.hpp"
#include "kernel/core/queues/array.hpp"

namespace weft::kernel {

class Mailbox {
public:
    struct Label {
        Key least;  // the latest key that the shard may have while it holds this mail
        std::size_t anti_messages;
    };

    struct Receipt {
        // The shard now stands too late in the LTSF, and the poster must lower it before letting go of
        // whatever holds GVT back for it.
        bool lowered;
        // Some worker should drain the mailbox, even if the shard has nothing to run.
        bool became_untidy;
    };

    Receipt post(std::span<const Event> events, const Label& label, numa::Arena& arena) {
        const std::lock_guard lock(lock_);
        events_.append(events, arena);
        numa::note_stream(events.size_bytes());
        return note(label);
    }

    // The same for a whole array. If no mail is waiting, it trades that for an empty one and copies nothing.
    Receipt post_all(Array<Event>& events, const Label& label, numa::Arena& arena) {
        const std::lock_guard lock(lock_);
        if (events_.empty()) {
            std::swap(events_, events);
        } else {
            events_.append(events, arena);
            numa::note_stream(events.size() * sizeof(Event));
        }
        return note(label);
    }

    Receipt post_parcel(Bytes parcel, const Label& label) {
        const std::lock_guard lock(lock_);
        parcels_.push_back(std::move(parcel));
        return note(label);
    }

    void prefetch() const { prefetch_lines(this, sizeof *this); }

    bool is_untidy() {
        const std::lock_guard lock(lock_);
        return anti_messages_ >= untidy_at;
    }

    // Trades the mail for these, which are empty.
    void drain(Array<Event>& events, std::vector<Bytes>& parcels) {
        const std::lock_guard lock(lock_);
        if (!events_.empty()) std::swap(events_, events);
        if (!parcels_.empty()) parcels_.swap(parcels);
        anti_messages_ = 0;
        least_ = no_event;
    }

    // The shard's new key in the LTSF, whose lock the caller holds.
    Key list(const Key& queue_front) {
        const std::lock_guard lock(lock_);
        return listed_ = std::min(queue_front, least_);
    }

    // Only while no other thread runs.
    Array<Event>& contents() { return events_; }
    const std::vector<Bytes>& parcels() const { return parcels_; }

private:
    Receipt note(const Label& label) {
        const std::size_t before = std::exchange(anti_messages_, anti_messages_ + label.anti_messages);
        const bool lowered = label.least < listed_;
        least_ = std::min(least_, label.least);
        if (lowered) listed_ = label.least;
        return {lowered, before < untidy_at && anti_messages_ >= untidy_at};
    }

    // Enough to pay for a claim, and to be worth a sweep of the queue.
    static constexpr std::size_t untidy_at = 512;

    SpinLock lock_{"mailbox"};
    std::size_t anti_messages_ = 0;
    Array<Event> events_;
    Key least_ = no_event;
    Key listed_ = no_event;  // the shard's key in the LTSF, or one that a poster is about to put there
    std::vector<Bytes> parcels_;
};

// Those of a worker's shards whose mailboxes have become untidy. Any thread may call it.
class alignas(cache_line) UntidyShards {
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
    Atomic<bool> any_ = false;  // a hint; the lock publishes the shards
    SpinLock lock_{"untidy shards"};
    std::deque<ShardId> shards_;
};

}  // namespace weft::kernel
