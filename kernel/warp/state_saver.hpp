// Copies an LP's state into a history entry, and back. One per worker.
#pragma once

#include <cstring>

#include "kernel/warp/history.hpp"

namespace weft::kernel {

class StateSaver {
public:
    StateSaver(const LpTable& lps, numa::Arena& arena) : lps_(lps), arena_(arena) {}

    // Sets the entry's weight to what the copy takes.
    void save(Lp& lp, Entry& entry) {
        entry.core = lp.core;
        entry.owns_state = false;
        entry.weight = 0;
        if (lps_.traits(lp).small) [[likely]]
            std::memcpy(&entry.state, &lp + 1, sizeof entry.state);
        else
            save_copy(lp, entry);
    }

    // Uses the copy up.
    void restore(Lp& lp, Entry& entry);

    void drop(Entry& entry);

private:
    void save_copy(Lp& lp, Entry& entry);
    std::size_t weigh(const detail::LpType& type, const void* state);

    // What containers hold shows only by serialising them, which is done for one copy in this many.
    static constexpr unsigned copies_per_weighing = 32;

    struct Estimate {
        std::size_t bytes = 0;
        unsigned copies = 0;
    };

    const LpTable& lps_;
    numa::Arena& arena_;
    std::vector<std::pair<const detail::LpType*, Estimate>> estimates_;
    Bytes encoded_;
};

}  // namespace weft::kernel
