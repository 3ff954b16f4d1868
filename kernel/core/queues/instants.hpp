// The top of a ladder whose events tie, as in a clocked model: a bucket for each of the next few instants,
// and one for all that is later. An instant is a time, a zero-delay depth and a priority, so its bucket is
// complete when it opens, and needs sorting by sender alone. The owner passes the arena and must call
// release().
#pragma once

#include "kernel/core/queues/array.hpp"
#include "kernel/core/queues/bucket.hpp"
#include "weft/random.hpp"

namespace weft::kernel {

class Instants {
public:
    bool in_use() const { return from_ != never; }

    // Takes the events of `bucket` and is in use from then on, unless most lie beyond its instants.
    bool adopt(Bucket& bucket, numa::Arena& arena);

    // False if it is not in use, or if the event's instant or a later one has been opened.
    [[gnu::always_inline]] bool push(const Event& event, numa::Arena& arena) {
        if (event.key.time < from_) [[likely]]
            return false;
        const Rank rank = rank_of(event.key);
        if (rank < unopened_) return false;
        Instant* instant = &instants_.back();
        while (instant->rank < rank && instant != instants_.begin()) --instant;
        if (instant->rank > rank) [[unlikely]]
            instant = &add(instant, rank, arena);
        instant->events.push(event, arena);
        return true;
    }

    // The earliest instant's events. If there is none, all that is later, and it is no longer in use.
    Bucket open_next();

    // Those that may have events from `earliest` to `latest`.
    void for_each_bucket(Time earliest, Time latest, auto&& visit) const {
        for (Instant& instant : instants_) {
            const bool takes_all_later = &instant == instants_.begin();
            if (time_of(instant.rank) <= latest && (takes_all_later || time_of(instant.rank) >= earliest))
                visit(instant.events);
        }
    }

    // Once its buckets are empty.
    void release(numa::Arena& arena) { instants_.release(arena); }

private:
    using Rank = detail::Wide;

    struct Instant {
        Rank rank;
        Bucket events;
    };

    static Rank rank_of(const Key& key) {
        return Rank{std::bit_cast<std::uint64_t>(key.time)} << 64 | key.tie >> Key::priority_shift;
    }

    static Time time_of(Rank rank) { return std::bit_cast<Time>(static_cast<std::uint64_t>(rank >> 64)); }

    [[gnu::noinline]] Instant& add(Instant* later, Rank rank, numa::Arena& arena);

    Time from_ = never;  // the time of the last instant that was opened
    Rank unopened_ = 0;
    Array<Instant> instants_;  // latest first, and the first takes all from its rank on
};

}  // namespace weft::kernel
