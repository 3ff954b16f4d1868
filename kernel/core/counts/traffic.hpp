// Counts committed events by sender and receiver. Each thread keeps its own; merging is exact.
#pragma once

#include <vector>

#include "kernel/base/hash.hpp"

namespace weft::kernel {

struct Flow {
    LpId from;
    LpId to;  // may be the sender
    std::uint64_t events;
};

class Traffic {
public:
    // `events` is not zero.
    void count(LpId from, LpId to, std::uint64_t events = 1) {
        if (2 * used_ >= table_.size()) [[unlikely]]
            grow();
        std::size_t at = mix(from, to) & (table_.size() - 1);
        while (table_[at].events != 0 && (table_[at].from != from || table_[at].to != to))
            at = (at + 1) & (table_.size() - 1);
        used_ += table_[at].events == 0 ? 1 : 0;
        table_[at] = {from, to, table_[at].events + events};
    }

    // By sender, then receiver.
    std::vector<Flow> flows() const;

    Bytes encode() const;
    void merge(ByteView encoded);

private:
    void grow();

    std::vector<Flow> table_;  // open addressing, for a model may have as many flows as events
    std::size_t used_ = 0;
};

}  // namespace weft::kernel
