// An event queue, and what it knows of the dead events in it. Only its owner may call it.
//
// Cancelling never searches the queue. An anti-message goes in beside its twin. A cancelled timer stays
// in, since the cancellation may be rolled back, and is skipped when due. Dead events far in the future
// would pile up, so they are swept out once they are a good part of the queue.
#pragma once

#include <memory>
#include <unordered_map>

#include "kernel/base/hash.hpp"
#include "kernel/core/queues/pending_set.hpp"

namespace weft::kernel {

class PendingEvents : public PendingSet {
public:
    using PendingSet::PendingSet;

    // False if it was cancelled already.
    bool cancel_timer(const Key& timer, const Key& by);
    void revive_timer(const Key& timer) { timers_->erase(timer); }

    bool is_cancelled_timer(const Envelope& event) const {
        return event.is(Envelope::timer) && timers_ && timers_->contains(event.key);
    }

    // The caller says when an anti-message enters the queue, and when one leaves it.
    void count_anti_messages(int change) { anti_messages_ += change; }

    // Whether a sweep is worth it: so rarely that its cost per cancellation is constant.
    bool is_untidy() const { return suspects() > sweep_at_ && suspects() > size() / 4; }

    // Removes pairs of twins, and the timers whose cancellation is before `gvt`.
    void sweep(const Key& gvt, Workspace& workspace);

private:
    // Fewer are not worth rebuilding a queue for.
    static constexpr std::uint32_t least_sweep = 256;

    struct KeyHash {
        std::size_t operator()(const Key& key) const noexcept { return mix(key.tie, key.stamp); }
    };
    using CancelledBy = std::unordered_map<Key, Key, KeyHash>;

    std::size_t suspects() const { return anti_messages_ + (timers_ ? timers_->size() : 0); }

    std::unique_ptr<CancelledBy> timers_;  // null until a timer is cancelled
    std::uint32_t anti_messages_ = 0;
    std::uint32_t sweep_at_ = least_sweep;
};

}  // namespace weft::kernel
