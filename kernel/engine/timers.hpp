// The cancelled timers of one event queue. A cancellation can be rolled back, so the timer stays in
// the queue and is skipped when due; once enough cancellations have committed, purge() takes their
// timers out. Only the queue's owner may call it.
#pragma once

#include <memory>
#include <unordered_map>

#include "kernel/model/hash.hpp"
#include "kernel/queues/ladder.hpp"

namespace weft::kernel {

class CancelledTimers {
public:
    // False if it was cancelled already.
    bool cancel(const Key& timer, const Key& by);
    void revive(const Key& timer) { table_->cancelled_by.erase(timer); }

    bool contains(const Envelope& event) const {
        return event.is(Envelope::timer) && table_ && table_->cancelled_by.contains(event.key);
    }

    // Does nothing until the work is worth it, so its cost per cancellation is constant.
    void purge(Ladder& queue, const Key& gvt, Workspace& workspace) {
        if (table_ && table_->cancelled_by.size() > std::max(table_->purge_at, queue.size() / 2))
            purge_now(queue, gvt, workspace);
    }

private:
    // Fewer are not worth rebuilding a queue for.
    static constexpr std::size_t least_purge = 256;

    struct Hash {
        std::size_t operator()(const Key& key) const noexcept { return mix(key.tie, key.stamp); }
    };

    struct Table {
        std::unordered_map<Key, Key, Hash> cancelled_by;
        std::size_t purge_at = least_purge;
    };

    void purge_now(Ladder& queue, const Key& gvt, Workspace& workspace);

    std::unique_ptr<Table> table_;  // null until a timer is cancelled
};

}  // namespace weft::kernel
