// Events posted to a shard by other threads. Any thread may post; only the worker that has claimed
// the shard may drain. Mail from one shard to another keeps its order, so an anti-message never
// overtakes its twin.
#pragma once

#include <mutex>
#include <span>

#include "kernel/common.hpp"
#include "kernel/queues/array.hpp"
#include "kernel/warp/spin_lock.hpp"

namespace weft::kernel {

class Mailbox {
public:
    // `least` is the earliest key among `events`. If the result is true, the shard now stands too late
    // in the LTSF, and the poster must lower it before letting go of whatever holds GVT back for it.
    bool post(std::span<const Event> events, const Key& least, numa::Arena& arena) {
        const std::lock_guard lock(lock_);
        events_.append(events, arena);
        least_ = std::min(least_, least);
        if (!(least < listed_)) return false;
        listed_ = least;
        return true;
    }

    // Trades the mail for `empty`.
    void drain(Array<Event>& empty) {
        const std::lock_guard lock(lock_);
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
    SpinLock lock_;
    Array<Event> events_;
    Key least_ = no_event;
    Key listed_ = no_event;  // the shard's key in the LTSF, or one that a poster is about to put there
};

}  // namespace weft::kernel
