#include "kernel/warp/state_saver.hpp"

#include <algorithm>

namespace weft::kernel {

namespace {

struct Copy {
    void* state;
    const detail::LpType* type;
};

}  // namespace

void StateSaver::save_copy(Lp& lp, Entry& entry) {
    const detail::LpType& type = *lps_.traits(lp).type;
    void* const copy = arena_.allocate(type.size);
    type.copy(copy, lps_.state(lp));
    entry.state = std::bit_cast<LpTable::SmallState>(Copy{copy, &type});
    entry.owns_state = true;
    entry.weight = Entry::clip(type.size + (type.trivial ? 0 : weigh(type, copy)));
}

std::size_t StateSaver::weigh(const detail::LpType& type, const void* state) {
    auto known = std::find_if(estimates_.begin(), estimates_.end(),
                              [&](const auto& pair) { return pair.first == &type; });
    if (known == estimates_.end()) known = estimates_.insert(known, {&type, {}});
    Estimate& estimate = known->second;
    if (estimate.copies++ % copies_per_weighing == 0) {
        encoded_.clear();
        type.encode(state, encoded_);
        // One large LP among small ones of its type should not be forgotten at once.
        estimate.bytes = std::max(encoded_.size(), estimate.bytes / 2);
    }
    return estimate.bytes;
}

void StateSaver::restore(Lp& lp, Entry& entry) {
    lp.core = entry.core;
    if (!entry.owns_state) {
        std::memcpy(static_cast<void*>(&lp + 1), &entry.state, sizeof entry.state);
        return;
    }
    const auto copy = std::bit_cast<Copy>(entry.state);
    copy.type->destroy(lps_.state(lp));
    copy.type->move(lps_.state(lp), copy.state);
    drop(entry);
}

void StateSaver::drop(Entry& entry) {
    const auto copy = std::bit_cast<Copy>(entry.state);
    if (!copy.type->trivial) copy.type->destroy(copy.state);
    arena_.release(copy.state, copy.type->size);
    entry.owns_state = false;
}

}  // namespace weft::kernel
