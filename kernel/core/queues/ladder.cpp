#include "kernel/core/queues/ladder.hpp"

#include <cmath>
#include <memory>

#include "kernel/core/queues/event_heap.hpp"
#include "kernel/core/queues/event_sort.hpp"

namespace weft::kernel {

namespace {

// A bucket should hold this share of the queue: with more, too many events arrive for the open one.
constexpr std::size_t buckets_per_queue = 32;
// Within these bounds: opening a bucket has a fixed cost, and sorting one should stay in the L1 cache.
constexpr std::size_t least_bucket = 16;
constexpr std::size_t most_bucket = 384;
// A few events for each lane, since each takes a chunk of its own.
constexpr std::size_t least_lane = 4;
// Filling more buckets at once than this would miss the TLB at every push; a large queue does better
// to move its events twice.
constexpr double most_buckets_in_span = 32;
// A bucket this many times its intended size is spread rather than sorted.
constexpr std::size_t crowding = 5;
// A rung reaches this many times the distance from its earliest event to its median one. With
// exponential delays, few events then land in its last bucket, to be moved a second time.
constexpr double reach = 12;
// With so many events to a time in a sample of the whole queue, it is kept by instants.
constexpr std::size_t least_ties = 4;
// Each push tries every rung in turn.
constexpr std::size_t most_rungs = 8;
// A new event is sorted in at once if it comes before one of so many, as most do where delays have two
// scales.
constexpr std::size_t nearest_events = 12;
// Merging may shift this many events of the bottom, and this many more for each one merged.
constexpr std::size_t free_shifts = 1024;
constexpr std::size_t shifts_per_event = 16;

}  // namespace

template <std::size_t Lanes>
std::size_t Ladder<Lanes>::intended_bucket() const {
    return std::clamp(size_ / buckets_per_queue, std::max(least_bucket, least_lane * Lanes), most_bucket);
}

template <std::size_t Lanes>
void Ladder<Lanes>::push_late(const Event& event, numa::Arena& arena) {
    ++size_;
    const std::size_t reach_of_insertion = std::min(bottom_.size(), nearest_events);
    if (reach_of_insertion != 0 && event.key.time < (bottom_.end() - reach_of_insertion)->key.time) {
        bottom_.resize(bottom_.size() + 1, arena);
        Event* hole = &bottom_.back();
        for (; hole[-1] < event; --hole) *hole = hole[-1];
        *hole = event;
        return;
    }
    late_.push(event, arena);
    if (!(event < earliest_late_)) return;
    earliest_late_ = event;
    unsettled_ = std::min(unsettled_, event.key);
}

template <std::size_t Lanes>
const Event* Ladder<Lanes>::settle(Workspace& workspace) {
    if (size_ == 0) return nullptr;
    if (!late_.empty() && (bottom_.empty() || earliest_late_ < bottom_.back())) admit_late(workspace);
    if (!heap_.empty() && (bottom_.empty() || heap_[0] < bottom_.back())) {
        bottom_.push_back(heap_[0], workspace.arena);
        event_heap::pop(heap_);
    }
    while (bottom_.empty()) open_next(workspace);
    unsettled_ = std::min(earliest_late_.key, heap_.empty() ? no_event : heap_[0].key);
    return &bottom_.back();
}

template <std::size_t Lanes>
void Ladder<Lanes>::admit_late(Workspace& workspace) {
    earliest_late_ = nothing;
    const std::size_t ordered = bottom_.size() + heap_.size();
    // Starting afresh only when the open bucket has doubled keeps the cost per event constant.
    if (ordered == 0 || ordered + late_.size() > std::max(2 * opened_size_, crowding * intended_bucket())) {
        for (Array<Event>* part : {&bottom_, &heap_}) {
            for (const Event& event : *part) late_.push(event, workspace.arena);
            part->clear();
        }
        open(std::exchange(late_, {}), workspace);
        return;
    }
    sort_latest_first(late_, workspace.sorted, workspace);
    if (merge_into_bottom(workspace.sorted, workspace.arena)) return;
    for (const Event& event : workspace.sorted) {
        heap_.push_back(event, workspace.arena);
        event_heap::admit_last(heap_);
    }
}

template <std::size_t Lanes>
bool Ladder<Lanes>::merge_into_bottom(std::span<const Event> sorted, numa::Arena& arena) {
    const std::size_t old_size = bottom_.size();
    const std::size_t affordable = free_shifts + shifts_per_event * sorted.size();
    if (old_size > affordable && bottom_[old_size - affordable] < sorted.front()) return false;
    bottom_.resize(old_size + sorted.size(), arena);
    const Event* const first = bottom_.begin();
    const Event* old = first + old_size;
    Event* out = bottom_.end();
    for (const Event* next = sorted.data() + sorted.size(); next != sorted.data();) {
        --next;
        while (old != first && old[-1] < *next) *--out = *--old;
        *--out = *next;
    }
    return true;
}

template <std::size_t Lanes>
void Ladder<Lanes>::open_next(Workspace& workspace) {
    if (!rungs_.empty()) return open(take_next_bucket(workspace.arena), workspace);
    Bucket bucket = instants_.open_next();
    if (!instants_.in_use()) return open(bucket, workspace);
    opened_size_ = bucket.size();
    sort_one_time(bucket, bottom_, workspace);
}

template <std::size_t Lanes>
Bucket Ladder<Lanes>::take_next_bucket(numa::Arena& arena) {
    Rung& rung = rungs_.back();
    const std::span<Bucket> buckets = rung.all();
    std::size_t index = static_cast<std::size_t>(rung.unopened) * Lanes;
    while (index + 1 < buckets.size() && buckets[index].empty()) ++index;
    Bucket bucket = std::exchange(buckets[index], {});
    // The first lane that has events takes those of the bucket's other lanes.
    while (++index % Lanes != 0)
        buckets[index].drain(arena, [&](const Event& event) { bucket.push(event, arena); });
    const std::size_t opened = index / Lanes;
    rung.unopened = static_cast<double>(opened);
    if (index == buckets.size()) {
        arena.release(buckets.data(), buckets.size_bytes());
        rungs_.pop_back();
    }
    return bucket;
}

template <std::size_t Lanes>
void Ladder<Lanes>::open(Bucket bucket, Workspace& workspace) {
    if (bucket.empty() || (bucket.size() > crowding * intended_bucket() && spread(bucket, workspace.arena)))
        return;
    opened_size_ = bucket.size();
    sort_latest_first(bucket, bottom_, workspace);
}

// The width comes from the earlier half of the events, so that far-future ones do not distort it.
template <std::size_t Lanes>
bool Ladder<Lanes>::spread(Bucket& bucket, numa::Arena& arena) {
    if (rungs_.size() == most_rungs) return false;
    const std::size_t size = bucket.size();
    std::array<Time, 31> sample{};
    std::size_t sampled = 0;
    std::size_t skip = 0;
    Time earliest = never;
    Time latest = 0;
    bucket.for_each_cold([&](const Event& event) {
        earliest = std::min(earliest, event.key.time);
        latest = std::max(latest, event.key.time);
        if (skip-- != 0) return;
        sample[sampled++] = event.key.time;
        skip = size / sample.size();
    });
    std::sort(sample.begin(), sample.begin() + sampled);
    const Time median = sample[sampled / 2];
    const auto times =
        static_cast<std::size_t>(std::unique(sample.begin(), sample.begin() + sampled) - sample.begin());
    if (times <= sampled / least_ties && Lanes == 1 && rungs_.empty() && !instants_.in_use() &&
        instants_.adopt(bucket, arena))
        return true;
    const Time span = (median > earliest ? median : latest) - earliest;
    const double buckets_in_span = std::min(
        static_cast<double>(size) / 2 / static_cast<double>(intended_bucket()), most_buckets_in_span);
    if (!std::isfinite(buckets_in_span / span)) return false;

    // A finer rung need only cover the bucket that it replaces; the coarsest must cover the future.
    const double spans = rungs_.empty() ? reach : std::min(reach, (latest - earliest) / span);
    Rung rung{earliest, buckets_in_span / span, 0, std::ceil(spans * buckets_in_span) + 1, nullptr};
    rung.buckets = static_cast<Bucket*>(arena.allocate(rung.size() * sizeof(Bucket)));
    std::uninitialized_default_construct_n(rung.buckets, rung.size());
    rungs_.push_back(rung, arena);
    bucket.drain(arena, [&](const Event& event) {
        rung.at(rung.position(event.key.time), event.key).push(event, arena);
    });
    return true;
}

template <std::size_t Lanes>
void Ladder<Lanes>::for_each(const EventVisitor& visit) const {
    for (const Event& event : bottom_) visit(event);
    for (const Event& event : heap_) visit(event);
    late_.for_each(visit);
    instants_.for_each_bucket(0, never, [&](const Bucket& bucket) { bucket.for_each(visit); });
    for (const Rung& rung : rungs_)
        for (const Bucket& bucket : rung.all()) bucket.for_each(visit);
}

template <std::size_t Lanes>
void Ladder<Lanes>::sift(Bucket& bucket, numa::Arena& arena, auto&& taken) {
    std::exchange(bucket, {}).drain(arena, [&](const Event& event) {
        if (taken(event))
            --size_;
        else
            bucket.push(event, arena);
    });
}

// All that is outside the rungs.
template <std::size_t Lanes>
void Ladder<Lanes>::sift_open(numa::Arena& arena, auto&& taken) {
    const std::size_t in_heap = heap_.size();
    for (Array<Event>* part : {&bottom_, &heap_}) {
        Event* const end = std::remove_if(part->begin(), part->end(), std::ref(taken));
        size_ -= static_cast<std::size_t>(part->end() - end);
        part->truncate(end);
    }
    if (heap_.size() != in_heap) std::make_heap(heap_.begin(), heap_.end(), event_heap::later);
    sift(late_, arena, taken);
    earliest_late_ = nothing;
    late_.for_each([&](const Event& event) { earliest_late_ = std::min<Envelope>(earliest_late_, event); });
}

// Only the buckets within the range's times are searched, but the sender's lane of each whole.
template <std::size_t Lanes>
void Ladder<Lanes>::remove(const SentRange& range, Workspace& workspace, const EventVisitor& take) {
    const auto taken = [&](const Event& event) {
        if (!range.covers(event)) return false;
        take(event);
        return true;
    };
    const auto search = [&](Bucket& bucket) {
        bool any = false;
        bucket.for_each([&](const Event& event) { any |= range.covers(event); });
        if (any) sift(bucket, workspace.arena, taken);
    };
    sift_open(workspace.arena, taken);
    instants_.for_each_bucket(range.earliest.time, range.latest, search);
    for (const Rung& rung : rungs_) {
        const double last = rung.position(range.latest);
        if (last < rung.unopened) continue;
        const double first = std::max(rung.position(range.earliest.time), rung.unopened);
        const std::span lanes(&rung.at(first, range.earliest), &rung.at(last, range.earliest) + 1);
        for (std::size_t index = 0; index < lanes.size(); index += Lanes) search(lanes[index]);
    }
}

template <std::size_t Lanes>
void Ladder<Lanes>::remove_from(Time earliest, Workspace& workspace,
                                const std::function<bool(const Event&)>& taken) {
    sift_open(workspace.arena, taken);
    instants_.for_each_bucket(earliest, never, [&](Bucket& bucket) { sift(bucket, workspace.arena, taken); });
    for (const Rung& rung : rungs_) {
        const auto first = static_cast<std::size_t>(std::clamp(rung.position(earliest), 0.0, rung.last));
        for (Bucket& bucket : rung.all().subspan(first * Lanes)) sift(bucket, workspace.arena, taken);
    }
}

template <std::size_t Lanes>
void Ladder<Lanes>::release(Workspace& workspace, const EventVisitor& take) {
    // `take` may push into this queue again.
    Ladder old = std::exchange(*this, {});
    numa::Arena& arena = workspace.arena;
    for (Array<Event>* part : {&old.bottom_, &old.heap_}) {
        for (const Event& event : *part) take(event);
        part->release(arena);
    }
    old.late_.drain(arena, take);
    old.instants_.for_each_bucket(0, never, [&](Bucket& bucket) { bucket.drain(arena, take); });
    old.instants_.release(arena);
    for (const Rung& rung : old.rungs_) {
        for (Bucket& bucket : rung.all()) bucket.drain(arena, take);
        arena.release(rung.buckets, rung.all().size_bytes());
    }
    old.rungs_.release(arena);
}

template class Ladder<1>;
template class Ladder<ladder2_lanes>;

}  // namespace weft::kernel
