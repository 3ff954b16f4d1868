// --event-queue heap3: the 3-tier heap (Higiro, Gebre and Rao, 2017). A heap of LPs; for each LP its
// timestamps in order; for each timestamp the simultaneous events, as a heap because their order counts.
// No tier holds an empty member. A range is searched for in one LP's events within its times.
#include <map>
#include <unordered_map>

#include "kernel/core/queues/event_heap.hpp"

namespace weft::kernel {

namespace {

class ThreeTierHeap final : public EventQueue {
public:
    std::size_t size() const override { return size_; }

    void push(const Event& event, Workspace& /*workspace*/) override {
        Receiver& receiver = receivers_[event.receiver];
        const bool is_new = receiver.by_time.empty();
        std::vector<Event>& simultaneous = receiver.by_time[event.key.time];
        simultaneous.push_back(event);
        event_heap::admit_last(simultaneous);
        ++size_;
        if (is_new) {
            receiver.place = heap_.size();
            heap_.emplace_back();
        }
        if (is_new || event < heap_[receiver.place].first) settle(receiver.place, {event, &receiver});
    }

    const Event* front(Workspace& /*workspace*/) override {
        return heap_.empty() ? nullptr : &heap_.front().receiver->first();
    }

    void pop() override {
        Receiver& receiver = *heap_.front().receiver;
        const auto earliest = receiver.by_time.begin();
        event_heap::pop(earliest->second);
        if (earliest->second.empty()) receiver.by_time.erase(earliest);
        --size_;
        reorder(receiver);
    }

    void for_each(const EventVisitor& visit) const override {
        for (const Place& place : heap_) place.receiver->for_each(visit);
    }

    void remove(const SentRange& range, Workspace& /*workspace*/, const EventVisitor& take) override {
        const auto found = receivers_.find(range.receiver);
        if (found == receivers_.end()) return;
        auto& by_time = found->second.by_time;
        auto next = by_time.lower_bound(range.earliest.time);
        while (next != by_time.end() && next->first <= range.latest) {
            size_ -= event_heap::remove(next->second, range, take);
            next = next->second.empty() ? by_time.erase(next) : std::next(next);
        }
        reorder(found->second);
    }

    void release(Workspace& /*workspace*/, const EventVisitor& take) override {
        size_ = 0;
        heap_ = std::vector<Place>();
        for (const auto& [lp, receiver] : std::exchange(receivers_, {})) receiver.for_each(take);
    }

private:
    struct Receiver {
        std::map<Time, std::vector<Event>> by_time;
        std::size_t place = 0;  // in the heap

        const Event& first() const { return by_time.begin()->second.front(); }

        void for_each(const EventVisitor& visit) const {
            for (const auto& [time, simultaneous] : by_time)
                for (const Event& event : simultaneous) visit(event);
        }
    };

    struct Place {
        Envelope first;  // a copy, so that sifting reads the heap alone
        Receiver* receiver;
    };

    // For an LP that has lost events.
    void reorder(Receiver& receiver) {
        const std::size_t hole = receiver.place;
        if (!receiver.by_time.empty()) {
            settle(hole, {receiver.first(), &receiver});
            return;
        }
        receivers_.erase(heap_[hole].first.receiver);
        const Place last = heap_.back();
        heap_.pop_back();
        if (hole != heap_.size()) settle(hole, last);
    }

    // Moves the hole up or down to where `place` belongs, and fills it.
    void settle(std::size_t hole, const Place& place) {
        for (; hole != 0 && place.first < heap_[(hole - 1) / 2].first; hole = (hole - 1) / 2)
            put(hole, heap_[(hole - 1) / 2]);
        for (std::size_t child = 2 * hole + 1; child < heap_.size(); child = 2 * hole + 1) {
            if (child + 1 < heap_.size() && heap_[child + 1].first < heap_[child].first) ++child;
            if (!(heap_[child].first < place.first)) break;
            put(std::exchange(hole, child), heap_[child]);
        }
        put(hole, place);
    }

    void put(std::size_t at, const Place& place) {
        heap_[at] = place;
        place.receiver->place = at;
    }

    std::unordered_map<LpId, Receiver> receivers_;
    std::vector<Place> heap_;
    std::size_t size_ = 0;
};

}  // namespace

std::unique_ptr<EventQueue> make_heap3_queue() { return std::make_unique<ThreeTierHeap>(); }

}  // namespace weft::kernel
