// Gathers small items into one message per peer (Weber, 2016). A batch leaves when it has enough
// items, enough bytes or has waited long enough. Only peers with items waiting take any memory.
// The caller provides the locking.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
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

    // `write(bytes)` appends the item; `send(batch)` takes the batch if that fills it.
    void add(int peer, const Mark& mark, std::chrono::nanoseconds now, auto&& write, auto&& send) {
        if (recent_ == nullptr || recent_->peer != peer) {
            recent_ = &batches_.try_emplace(peer, Batch{peer, {}, 0, mark, now}).first->second;
            recent_->bytes.reserve(usual_bytes_);
        }
        write(recent_->bytes);
        recent_->least = std::min(recent_->least, mark);
        if (++recent_->items >= limits_.items || recent_->bytes.size() >= limits_.bytes) {
            ship(*recent_, send);
            batches_.erase(peer);
        }
    }

    void send_overdue(std::chrono::nanoseconds now, auto&& send) {
        for (auto at = batches_.begin(); at != batches_.end();) {
            const bool overdue = now - at->second.opened >= limits_.delay;
            if (overdue) ship(at->second, send);
            at = overdue ? batches_.erase(at) : std::next(at);
        }
    }

    void send_all(auto&& send) {
        for (auto& [peer, batch] : batches_) ship(batch, send);
        batches_.clear();
    }

    // The least of `bound` and the marks of all waiting items.
    Mark least(Mark bound) const {
        for (const auto& [peer, batch] : batches_) bound = std::min(bound, batch.least);
        return bound;
    }

    // Memory that the waiting batches hold.
    std::size_t bytes_held() const {
        std::size_t total = 0;
        for (const auto& [peer, batch] : batches_) total += batch.bytes.capacity();
        return total;
    }

private:
    void ship(Batch& batch, auto&& send) {
        usual_bytes_ = std::min(batch.bytes.size() + batch.bytes.size() / 2, limits_.bytes);
        recent_ = nullptr;
        send(batch);
    }

    AggregationLimits limits_;
    std::unordered_map<int, Batch> batches_;
    Batch* recent_ = nullptr;
    std::size_t usual_bytes_ = 0;  // room for a batch like the last, so that it need not grow
};

}  // namespace weft::comm
