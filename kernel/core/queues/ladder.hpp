// The ladder queue (Tang, Goh and Thng, 2005): O(1) per event, with nothing to tune.
//
// A rung is a row of unsorted buckets of equal width, whose last takes all later times. When the
// next bucket is opened, it is sorted into the bottom; or, if crowded, spread over a finer rung
// whose width follows from its events. An event that arrives for the open bucket waits unsorted
// among the late ones until it is due. Each event in a rung is later than all outside the rungs.
//
// It keeps the contract of an EventQueue, without the virtual calls. The owner must call release().
#pragma once

#include "kernel/core/queues/bucket.hpp"
#include "kernel/core/queues/event_queue.hpp"

namespace weft::kernel {

class Ladder {
public:
    std::size_t size() const { return size_; }

    [[gnu::always_inline]] void push(const Event& event, Workspace& workspace) {
        ++size_;
        for (const Rung& rung : rungs_) {
            const double position = rung.position(event.key.time);
            if (position >= rung.unopened) [[likely]] {
                rung.at(position).push(event, workspace.arena);
                return;
            }
        }
        late_.push(event, workspace.arena);
        if (event < earliest_late_) earliest_late_ = event;
        unsettled_ = std::min(unsettled_, event.key.time);
    }

    // The earliest event, or null. Any other call but pop() and ahead() may move it.
    const Event* front(Workspace& workspace) {
        if (!bottom_.empty() && bottom_.back().key.time < unsettled_) [[likely]]
            return &bottom_.back();
        return settle(workspace);
    }

    // Removes the event that front() has just returned.
    void pop() {
        --size_;
        bottom_.pop_back();
    }

    // A guess at the event that is `distance` behind the front, for prefetching; or null.
    const Event* ahead(std::size_t distance) const {
        return bottom_.size() > distance ? bottom_.end() - 1 - distance : nullptr;
    }

    void for_each(const EventVisitor& visit) const;
    void remove(const SentRange& range, Workspace& workspace, const EventVisitor& take);
    void release(Workspace& workspace, const EventVisitor& take);

private:
    struct Rung {
        double start;
        double buckets_per_time;
        double unopened;  // the first bucket that has not been opened
        double last;
        Bucket* buckets;

        double position(Time time) const { return (time - start) * buckets_per_time; }
        Bucket& at(double position) const {
            return buckets[static_cast<std::int64_t>(std::min(position, last))];
        }
        std::span<Bucket> all() const { return {buckets, static_cast<std::size_t>(last) + 1}; }
    };

    static constexpr Envelope nothing{no_event, 0, 0};

    const Event* settle(Workspace& workspace);
    void admit_late(Workspace& workspace);
    bool merge_into_bottom(std::span<const Event> sorted, numa::Arena& arena);
    Bucket take_next_bucket(numa::Arena& arena);
    void open(Bucket bucket, Workspace& workspace);
    bool spread(Bucket& bucket, numa::Arena& arena);
    std::size_t crowd() const;

    Array<Event> bottom_;     // latest first
    Time unsettled_ = never;  // the earliest time among late_ and heap_
    Array<Rung> rungs_;       // coarsest first
    std::size_t size_ = 0;
    Bucket late_;
    Envelope earliest_late_ = nothing;
    Array<Event> heap_;  // late events that belong so deep in a large bottom that merging would not pay
    std::size_t opened_size_ = 0;
};

}  // namespace weft::kernel
