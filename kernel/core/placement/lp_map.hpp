// A number for each of a few LPs, in a flat hash table whose size follows their count and not their ids.
// Any thread may read it.
#pragma once

#include <vector>

#include "kernel/base/common.hpp"
#include "weft/random.hpp"

namespace weft::kernel {

class LpMap {
public:
    static constexpr LpId no_lp = ~LpId{0};

    struct Entry {
        LpId lp = no_lp;
        std::uint32_t value = 0;
    };

    explicit LpMap(std::size_t most_lps = 0) : table_(std::bit_ceil(cells_per_lp * most_lps + 1)) {}

    void set(LpId lp, std::uint32_t value) { table_[cell_of(lp)] = {lp, value}; }

    std::uint32_t value_or(LpId lp, std::uint32_t otherwise) const {
        const Entry& entry = table_[cell_of(lp)];
        return entry.lp == lp ? entry.value : otherwise;
    }

    void for_each(auto&& visit) const {
        for (const Entry& entry : table_)
            if (entry.lp != no_lp) visit(entry.lp, entry.value);
    }

private:
    // Most searches are for an LP that is not there, and those should end at the first cell.
    static constexpr std::size_t cells_per_lp = 3;

    // Fibonacci hashing (Knuth, volume 3), which spreads runs of ids evenly.
    std::size_t cell_of(LpId lp) const {
        constexpr std::uint64_t golden = 0x9e3779b97f4a7c15;
        auto cell = static_cast<std::size_t>(detail::Wide{lp * golden} * table_.size() >> 64);
        while (table_[cell].lp != lp && table_[cell].lp != no_lp) cell = (cell + 1) & (table_.size() - 1);
        return cell;
    }

    std::vector<Entry> table_;
};

}  // namespace weft::kernel
