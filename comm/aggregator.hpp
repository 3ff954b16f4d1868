// Gathers small items into one message per peer (Weber, 2016). A batch leaves when it has enough
// items, enough bytes or has waited long enough. Only peers with items waiting take any memory.
// The caller provides the locking.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <list>
#include <unordered_map>

#include "comm/bytes.hpp"

namespace weft::comm {

struct AggregationLimits {
    std::uint32_t items;
    std::size_t bytes;
    std::chrono::nanoseconds delay;
};

// Each item has a Mark, and each batch knows the least of its marks.
template <class Mark>
class Aggregator {
public:
    struct Batch {
        int peer;
        Bytes bytes;
        std::uint32_t items;
        Mark least;
        std::chrono::nanoseconds opened;
    };

    explicit Aggregator(AggregationLimits limits) : limits_(limits) {}

    bool empty() const { return batches_.empty(); }

    // `write(bytes)` appends the item; `send(batch)` takes the batch if that fills it.
    void add(int peer, const Mark& mark, std::chrono::nanoseconds now, auto&& write, auto&& send) {
        if (recent_ == nullptr || recent_->peer != peer) recent_ = &batch_for(peer, mark, now);
        write(recent_->bytes);
        recent_->least = std::min(recent_->least, mark);
        if (++recent_->items >= limits_.items || recent_->bytes.size() >= limits_.bytes) ship(peer, send);
    }

    // False if there is none.
    bool send_oldest(auto&& send) {
        if (empty()) return false;
        ship(batches_.front().peer, send);
        return true;
    }

    void send_overdue(std::chrono::nanoseconds now, auto&& send) {
        while (!empty() && now - batches_.front().opened >= limits_.delay) send_oldest(send);
    }

    void send_all(auto&& send) {
        while (send_oldest(send)) continue;
    }

    // The least of `bound` and the marks of all waiting items.
    Mark least(Mark bound) const {
        for (const Batch& batch : batches_) bound = std::min(bound, batch.least);
        return bound;
    }

    // Memory that the waiting batches hold.
    std::size_t bytes_held() const {
        std::size_t total = 0;
        for (const Batch& batch : batches_) total += batch.bytes.capacity();
        return total;
    }

private:
    Batch& batch_for(int peer, const Mark& mark, std::chrono::nanoseconds now) {
        const auto [entry, is_new] = by_peer_.try_emplace(peer);
        if (is_new) {
            entry->second = batches_.insert(batches_.end(), {peer, {}, 0, mark, now});
            entry->second->bytes.reserve(usual_bytes_);
        }
        return *entry->second;
    }

    void ship(int peer, auto&& send) {
        const auto batch = by_peer_.extract(peer).mapped();
        usual_bytes_ = std::min(batch->bytes.size() + batch->bytes.size() / 2, limits_.bytes + spare_bytes);
        recent_ = nullptr;
        send(*batch);
        batches_.erase(batch);
    }

    // For the item that fills a batch, and for what the sender appends.
    static constexpr std::size_t spare_bytes = 1024;

    AggregationLimits limits_;
    std::list<Batch> batches_;  // oldest first
    std::unordered_map<int, typename std::list<Batch>::iterator> by_peer_;
    Batch* recent_ = nullptr;
    std::size_t usual_bytes_ = 0;  // room for a batch like the last, so that it need not grow
};

}  // namespace weft::comm
