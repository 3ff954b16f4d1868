// Receives that wait for a message, or messages that wait for a receive, matched as MPI does: the oldest
// whose source and tag fit. A long queue is chained by source, so an all-to-all takes no longer for each
// message as it grows.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "schedule.hpp"

namespace goal {

// `T` has a `source` and a `tag`, either of which may be `any`.
template <class T>
class MatchQueue {
public:
    std::size_t size() const { return live_; }

    void push(const T& item) {
        if (slots_.size() >= std::max<std::size_t>(chains_.size(), short_queue)) rebuild();
        slots_.push_back({item, none, 1});
        ++live_;
        if (!chains_.empty()) link(static_cast<std::uint32_t>(slots_.size() - 1));
    }

    std::optional<T> take(std::uint32_t source, std::uint32_t tag) {
        const auto fits = [=](const Slot& slot) {
            return slot.live != 0 &&
                   (source == any || slot.item.source == any || slot.item.source == source) &&
                   (tag == any || slot.item.tag == any || slot.item.tag == tag);
        };
        if (passed_ > slots_.size() + short_queue) rebuild();
        std::size_t found = first_;
        if (chains_.empty() || source == any)
            for (; found < slots_.size() && !fits(slots_[found]); ++found) passed_ += 1 - slots_[found].live;
        else
            found = std::min(search(chain_of(source), fits), search(chain_of(any), fits));
        if (found >= slots_.size()) return {};

        const T item = slots_[found].item;
        slots_[found].live = 0;
        while (first_ < slots_.size() && slots_[first_].live == 0) ++first_;
        if (--live_ == 0) {
            slots_.clear();
            chains_.clear();
            first_ = 0;
        }
        return item;
    }

    // Oldest first.
    std::vector<T> items() const {
        std::vector<T> all;
        for (const Slot& slot : slots_)
            if (slot.live != 0) all.push_back(slot.item);
        return all;
    }

    const void* front_address() const { return slots_.data() + first_; }

    void serialize(auto& archive) { archive(slots_, chains_, first_, live_, passed_); }

private:
    static constexpr std::uint32_t none = ~std::uint32_t{0};
    static constexpr std::size_t short_queue = 16;

    struct Slot {
        T item;
        std::uint32_t next;
        std::uint32_t live;
    };
    struct Chain {
        std::uint32_t first = none;
        std::uint32_t last = none;
    };

    // The last chain is for any source.
    Chain& chain_of(std::uint32_t source) {
        if (source == any) return chains_.back();
        return chains_[std::uint64_t{source * 0x9e3779b9U} * (chains_.size() - 1) >> 32];
    }

    void link(std::uint32_t index) {
        Chain& chain = chain_of(slots_[index].item.source);
        (chain.first == none ? chain.first : slots_[chain.last].next) = index;
        chain.last = index;
    }

    // It unlinks those that have been taken.
    std::uint32_t search(Chain& chain, const auto& fits) {
        std::uint32_t* link = &chain.first;
        for (std::uint32_t before = none; *link != none && !fits(slots_[*link]);) {
            Slot& slot = slots_[*link];
            if (slot.live != 0) {
                before = *std::exchange(link, &slot.next);
                continue;
            }
            if (chain.last == *link) chain.last = before;
            *link = slot.next;
        }
        return *link;
    }

    // Drops what has been taken, and leaves room for as many again.
    void rebuild() {
        std::erase_if(slots_, [](const Slot& slot) { return slot.live == 0; });
        first_ = 0;
        passed_ = 0;
        chains_.assign(2 * slots_.size() > short_queue ? 2 * slots_.size() : 0, {});
        for (std::uint32_t index = 0; !chains_.empty() && index < slots_.size(); ++index) {
            slots_[index].next = none;
            link(index);
        }
    }

    std::vector<Slot> slots_;  // oldest first
    std::vector<Chain> chains_;
    std::uint32_t first_ = 0;  // none before it is live
    std::uint32_t live_ = 0;
    std::uint64_t passed_ = 0;  // taken slots that searches have stepped over since the last rebuild
};

}  // namespace goal
