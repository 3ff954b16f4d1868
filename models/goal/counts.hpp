// A number for each of a few of a host's operations, in one flat table.
#pragma once

#include <utility>
#include <vector>

#include "schedule.hpp"

namespace goal {

class Counts {
public:
    struct Entry {
        std::uint32_t operation = any;  // for a free slot
        std::uint32_t count = 0;
    };

    // It is added with that count if it is not there. The entry stays in place until the next change.
    Entry& find(std::uint32_t operation, std::uint32_t count = 0) {
        if (2 * std::size_t{used_} >= slots_.size()) [[unlikely]]
            grow();
        std::size_t at = home(operation);
        while (slots_[at].operation != operation && slots_[at].operation != any) at = after(at);
        if (slots_[at].operation == any) {
            slots_[at] = {operation, count};
            ++used_;
        }
        return slots_[at];
    }

    // Later entries move up, if the gap would hide them.
    void erase(Entry& entry) {
        auto gap = static_cast<std::size_t>(&entry - slots_.data());
        const std::size_t mask = slots_.size() - 1;
        for (std::size_t at = after(gap); slots_[at].operation != any; at = after(at))
            if (((at - home(slots_[at].operation)) & mask) >= ((at - gap) & mask))
                slots_[std::exchange(gap, at)] = slots_[at];
        slots_[gap] = {};
        --used_;
    }

    // With the free ones.
    const std::vector<Entry>& slots() const { return slots_; }

    void serialize(auto& archive) { archive(slots_, used_); }

private:
    std::size_t home(std::uint32_t operation) const {
        return std::uint64_t{operation * 0x9e3779b9U} * slots_.size() >> 32;
    }
    std::size_t after(std::size_t at) const { return (at + 1) & (slots_.size() - 1); }

    void grow() {
        const std::vector<Entry> old =
            std::exchange(slots_, std::vector<Entry>(slots_.empty() ? 4 : 2 * slots_.size()));
        used_ = 0;
        for (const Entry& entry : old)
            if (entry.operation != any) find(entry.operation, entry.count);
    }

    std::vector<Entry> slots_;
    std::uint32_t used_ = 0;
};

}  // namespace goal
