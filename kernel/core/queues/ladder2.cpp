// --event-queue ladder2: the 2-tier ladder (Higiro, Gebre and Rao, 2017). It is a ladder queue whose every
// bucket is divided into lanes by a hash of the sender, so a range is searched for in one lane of the
// buckets within its times.
//
// A rung's last bucket takes all later times, and so serves as the top. The bottom is the open bucket,
// with each lane made a heap. Each event in a rung is later than all in finer rungs and in the bottom.
#include <cmath>

#include "kernel/core/queues/event_heap.hpp"

namespace weft::kernel {

namespace {

class TwoTierLadder final : public EventQueue {
public:
    std::size_t size() const override { return size_; }

    void push(const Event& event, Workspace& workspace) override {
        ++size_;
        for (const Rung& rung : rungs_) {
            const double position = rung.position(event.key.time);
            if (position < rung.unopened) continue;
            rung.at(position).push(event, workspace.arena);
            return;
        }
        event_heap::admit_last(bottom_.push(event, workspace.arena));
    }

    const Event* front(Workspace& workspace) override {
        if (size_ == 0) {
            release(workspace, {});
            return nullptr;
        }
        // Trying again only when the bottom has doubled keeps the cost per event constant.
        if (bottom_.size > std::max(crowd, 2 * opened_size_))
            open(std::exchange(bottom_, {}), workspace.arena);
        while (bottom_.size == 0) open(take_next_bucket(workspace.arena), workspace.arena);
        first_ = nullptr;
        for (Lane& lane : bottom_.lanes())
            if (!lane.empty() && (first_ == nullptr || lane[0] < (*first_)[0])) first_ = &lane;
        return first_->begin();
    }

    void pop() override {
        event_heap::pop(*first_);
        --bottom_.size;
        --size_;
    }

    void for_each(const EventVisitor& visit) const override {
        bottom_.for_each(visit);
        for (const Rung& rung : rungs_)
            for (const LanedBucket& bucket : rung.buckets) bucket.for_each(visit);
    }

    void remove(const SentRange& range, Workspace& /*workspace*/, const EventVisitor& take) override {
        const auto sift = [&](LanedBucket& bucket) {
            if (bucket.size == 0) return false;
            const std::size_t taken = event_heap::sift(bucket.lane_of(range.earliest), range, take);
            bucket.size -= taken;
            size_ -= taken;
            return taken != 0;
        };
        if (sift(bottom_)) event_heap::make(bottom_.lane_of(range.earliest));
        for (const Rung& rung : rungs_) {
            const double last = rung.position(range.latest);
            if (last < rung.unopened) continue;
            for (LanedBucket* bucket = &rung.at(std::max(rung.position(range.earliest.time), rung.unopened));
                 bucket <= &rung.at(last); ++bucket)
                sift(*bucket);
        }
    }

    void release(Workspace& workspace, const EventVisitor& take) override {
        Array<Rung> rungs = std::exchange(rungs_, {});
        size_ = opened_size_ = 0;
        std::exchange(bottom_, {}).drain(workspace.arena, take);
        for (Rung& rung : rungs) {
            for (LanedBucket& bucket : rung.buckets) bucket.drain(workspace.arena, take);
            rung.buckets.release(workspace.arena);
        }
        rungs.release(workspace.arena);
    }

private:
    using Lane = Array<Event>;

    // Each doubling halves the search for a range, and doubles the search for the front.
    static constexpr int lane_bits = 4;
    static constexpr std::size_t lane_count = std::size_t{1} << lane_bits;
    // A few events for each lane, so that the lanes' own memory is the lesser part.
    static constexpr std::size_t intended_size = 4 * lane_count;
    // A bucket above this size is spread over a finer rung.
    static constexpr std::size_t crowd = 4 * intended_size;
    // Each push tries every rung in turn.
    static constexpr std::size_t deepest = 8;

    struct LanedBucket {
        Lane* first_lane = nullptr;  // null until the first push
        std::size_t size = 0;

        std::span<Lane> lanes() const { return {first_lane, first_lane == nullptr ? 0 : lane_count}; }

        // Fibonacci hashing, since the ids of an LP's neighbours often differ by a power of two.
        Lane& lane_of(const Key& key) const {
            return first_lane[key.sender() * 0x9E3779B9U >> (32 - lane_bits)];
        }

        Lane& push(const Event& event, numa::Arena& arena) {
            if (first_lane == nullptr) {
                first_lane = static_cast<Lane*>(arena.allocate(lane_count * sizeof(Lane)));
                std::uninitialized_default_construct_n(first_lane, lane_count);
            }
            ++size;
            Lane& lane = lane_of(event.key);
            lane.push_back(event, arena);
            return lane;
        }

        void for_each(auto&& visit) const {
            for (const Lane& lane : lanes())
                for (const Event& event : lane) visit(event);
        }

        void drain(numa::Arena& arena, auto&& visit) {
            for_each(visit);
            release(arena);
        }

        void release(numa::Arena& arena) {
            for (Lane& lane : lanes()) lane.release(arena);
            if (first_lane != nullptr) arena.release(first_lane, lane_count * sizeof(Lane));
            *this = {};
        }
    };

    struct Rung {
        Time start;
        double buckets_per_time;
        double unopened = 0;  // the first bucket that has not been opened
        Array<LanedBucket> buckets{};

        double position(Time time) const { return (time - start) * buckets_per_time; }
        LanedBucket& at(double position) const {
            return buckets[static_cast<std::size_t>(std::min<double>(position, buckets.size() - 1))];
        }
    };

    LanedBucket take_next_bucket(numa::Arena& arena) {
        Rung& rung = rungs_.back();
        const LanedBucket bucket = std::exchange(rung.at(rung.unopened), {});
        if (++rung.unopened == static_cast<double>(rung.buckets.size())) {
            rung.buckets.release(arena);
            rungs_.pop_back();
        }
        return bucket;
    }

    // The bottom is empty.
    void open(LanedBucket bucket, numa::Arena& arena) {
        bottom_.release(arena);
        if (bucket.size > crowd && spread(bucket, arena)) return;
        bottom_ = bucket;
        opened_size_ = bucket.size;
        for (Lane& lane : bottom_.lanes()) event_heap::make(lane);
    }

    bool spread(LanedBucket& bucket, numa::Arena& arena) {
        if (rungs_.size() == deepest) return false;
        Time earliest = never;
        Time latest = 0;
        bucket.for_each([&](const Event& event) {
            earliest = std::min(earliest, event.key.time);
            latest = std::max(latest, event.key.time);
        });
        const std::size_t count = bucket.size / intended_size;
        Rung rung{earliest, static_cast<double>(count) / (latest - earliest)};
        if (!std::isfinite(rung.buckets_per_time)) return false;
        rung.buckets.resize(count + 1, arena);
        std::uninitialized_default_construct(rung.buckets.begin(), rung.buckets.end());
        rungs_.push_back(rung, arena);
        bucket.drain(arena,
                     [&](const Event& event) { rung.at(rung.position(event.key.time)).push(event, arena); });
        return true;
    }

    Array<Rung> rungs_;  // coarsest first
    LanedBucket bottom_;
    Lane* first_ = nullptr;  // where front() found its event
    std::size_t size_ = 0;
    std::size_t opened_size_ = 0;
};

}  // namespace

std::unique_ptr<EventQueue> make_ladder2_queue() { return std::make_unique<TwoTierLadder>(); }

}  // namespace weft::kernel
