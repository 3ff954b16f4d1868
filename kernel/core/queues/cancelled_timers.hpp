// The timers of one queue that have been cancelled, and by which events. A timer may be in it more than once,
// since copies of its handle can cancel it again. Only the queue's owner may call it.
//
// Adding only appends. The index, a hash table with linear probing, catches up at the next search, so a model
// whose timers never come due builds it once per sweep, with many cache misses under way at a time.
#pragma once

#include <vector>

#include "kernel/base/hash.hpp"

namespace weft::kernel {

class CancelledTimers {
public:
    std::size_t size() const { return marks_.size(); }

    void add(const Key& timer, const Key& by) {
        marks_.push_back({timer, by});
        prefetch(timer);
    }

    void prefetch(const Key& timer) const { prefetch_line(slots_.data() + (hash_of(timer) & mask_)); }

    bool contains(const Key& timer);

    // The cancellation by that event; or all of the timer's.
    void erase(const Key& timer, const Key& by);
    void erase(const Key& timer);

    // A sweep. Whether the timer was cancelled before `gvt`, and so is to leave the queue; then it forgets
    // those, and the timers that `gvt` has passed.
    bool sweeps(const Key& timer, const Key& gvt);
    void end_sweep(const Key& gvt);

    Time earliest() const;

private:
    struct Mark {
        Key timer;
        Key by;  // no_event once the timer has been swept
    };

    struct Slot {
        std::uint32_t hash = 0;
        std::uint32_t mark = 0;  // counted from one
    };

    static std::uint32_t hash_of(const Key& key) {
        return static_cast<std::uint32_t>(mix(key.tie, key.stamp));
    }

    Slot* find(const Key& timer, auto&& accept);
    void catch_up();
    void remove(Slot& slot);

    std::vector<Mark> marks_;
    std::size_t indexed_ = 0;
    std::vector<Slot> slots_{1};
    std::size_t mask_ = 0;
};

}  // namespace weft::kernel
