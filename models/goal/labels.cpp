#include "labels.hpp"

#include <algorithm>
#include <functional>
#include <utility>

namespace goal {

namespace {

constexpr std::size_t fewest_label_slots = 32;

// A larger table goes back when its host is done.
constexpr std::size_t most_label_slots_kept = std::size_t{1} << 16;

std::uint32_t hash_of_label(std::string_view text) {
    return static_cast<std::uint32_t>(std::hash<std::string_view>()(text));
}

}  // namespace

std::uint32_t Labels::define(const Label& label, std::uint32_t operation) {
    if (run_ == 0 && slots_.empty() && label.is_numbered()) {
        stem_ = label.text.substr(0, label.stem);
        first_number_ = label.number;
        first_operation_ = operation;
        run_ = 1;
        return operation;
    }
    for (std::uint32_t i = 0; i < run_; ++i)
        define_in_table(stem_ + std::to_string(first_number_ + i), first_operation_ + i);
    run_ = 0;
    return define_in_table(label.text, operation);
}

void Labels::clear() {
    if (slots_.size() > most_label_slots_kept) *this = {};
    run_ = 0;
    slots_.clear();
    entries_.clear();
    texts_.clear();
}

std::uint32_t Labels::find_in_table(std::string_view text) const {
    const Slot& slot = slots_[slot_for(text, hash_of_label(text))];
    return slot.entry == unknown ? unknown : entries_[slot.entry].operation;
}

std::uint32_t Labels::define_in_table(std::string_view text, std::uint32_t operation) {
    if (2 * entries_.size() >= slots_.size()) grow();
    const std::uint32_t hash = hash_of_label(text);
    Slot& slot = slots_[slot_for(text, hash)];
    if (slot.entry != unknown) return entries_[slot.entry].operation;
    slot = {hash, static_cast<std::uint32_t>(entries_.size())};
    texts_ += text;
    entries_.push_back({texts_.size(), operation});
    return operation;
}

// The one that has it, or the empty one that would.
std::size_t Labels::slot_for(std::string_view text, std::uint32_t hash) const {
    const std::size_t mask = slots_.size() - 1;
    for (std::size_t at = hash & mask;; at = (at + 1) & mask) {
        const Slot& slot = slots_[at];
        if (slot.entry == unknown) return at;
        if (slot.hash != hash) continue;
        const std::size_t start = slot.entry == 0 ? 0 : entries_[slot.entry - 1].end;
        if (std::string_view(texts_).substr(start, entries_[slot.entry].end - start) == text) return at;
    }
}

void Labels::grow() {
    const std::size_t size = std::max(fewest_label_slots, 2 * slots_.size());
    // No label is empty, so each gets the first empty slot.
    for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(size)))
        if (slot.entry != unknown) slots_[slot_for({}, slot.hash)] = slot;
}

}  // namespace goal
