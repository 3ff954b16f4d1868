// The labels of one host's operations. Programs that write GOAL mostly number them l1, l2 and so on, and for
// as long as that holds there is no table. One thread at a time may call it.
#pragma once

#include <vector>

#include "scanner.hpp"

namespace goal {

class Labels {
public:
    static constexpr std::uint32_t unknown = ~std::uint32_t{0};

    std::uint32_t find(const Label& label) const {
        if (!slots_.empty()) return find_in_table(label.text);
        const std::uint64_t place = label.number - first_number_;
        return place < run_ && has_stem(label) ? first_operation_ + static_cast<std::uint32_t>(place)
                                               : unknown;
    }

    // Defines it, and returns true, if it counts on from the label of the operation before.
    bool count_on(const Label& label, std::uint32_t operation) {
        if (run_ == 0 || label.number != first_number_ + run_ || operation != first_operation_ + run_ ||
            !has_stem(label))
            return false;
        ++run_;
        return true;
    }

    // Returns the operation that has this label, which is an earlier one if it was taken.
    std::uint32_t define(const Label& label, std::uint32_t operation);

    void clear();

private:
    struct Entry {
        std::size_t end;  // in texts_
        std::uint32_t operation;
    };
    struct Slot {
        std::uint32_t hash = 0;
        std::uint32_t entry = unknown;
    };

    // A stem is a letter or two, which a loop compares sooner than a call.
    bool has_stem(const Label& label) const {
        if (label.stem != stem_.size() || !label.is_numbered()) return false;
        for (std::size_t i = 0; i < label.stem; ++i)
            if (label.text[i] != stem_[i]) return false;
        return true;
    }

    std::uint32_t find_in_table(std::string_view text) const;
    std::uint32_t define_in_table(std::string_view text, std::uint32_t operation);
    std::size_t slot_for(std::string_view text, std::uint32_t hash) const;
    void grow();

    // Either a run of labels,
    std::string stem_;
    std::uint64_t first_number_ = 0;
    std::uint32_t first_operation_ = 0;
    std::uint32_t run_ = 0;

    // or a table that is at most half full.
    std::vector<Slot> slots_;
    std::vector<Entry> entries_;
    std::string texts_;
};

}  // namespace goal
