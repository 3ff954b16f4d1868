#include "kernel/core/queues/cancelled_timers.hpp"

namespace weft::kernel {

namespace {

// Most searches fail, and in a table this empty they end at their first slot as a rule.
constexpr std::size_t slots_per_mark = 3;

}  // namespace

void CancelledTimers::catch_up() {
    if (slots_.size() < slots_per_mark * marks_.size()) {
        slots_.assign(std::bit_ceil(slots_per_mark * marks_.size()), {});
        mask_ = slots_.size() - 1;
        indexed_ = 0;
    }
    while (indexed_ < marks_.size()) {
        const std::uint32_t hash = hash_of(marks_[indexed_].timer);
        std::size_t at = hash & mask_;
        while (slots_[at].mark != 0) at = (at + 1) & mask_;
        slots_[at] = {hash, static_cast<std::uint32_t>(++indexed_)};
    }
}

// The slot of the first of the timer's marks that `accept` takes, or null.
CancelledTimers::Slot* CancelledTimers::find(const Key& timer, auto&& accept) {
    if (indexed_ != marks_.size()) catch_up();
    const std::uint32_t hash = hash_of(timer);
    for (std::size_t at = hash & mask_; slots_[at].mark != 0; at = (at + 1) & mask_) {
        Slot& slot = slots_[at];
        if (slot.hash == hash && marks_[slot.mark - 1].timer == timer && accept(marks_[slot.mark - 1]))
            return &slot;
    }
    return nullptr;
}

bool CancelledTimers::contains(const Key& timer) {
    return find(timer, [](const Mark&) { return true; }) != nullptr;
}

void CancelledTimers::erase(const Key& timer, const Key& by) {
    remove(*find(timer, [&](const Mark& mark) { return mark.by == by; }));
}

void CancelledTimers::erase(const Key& timer) {
    while (Slot* const slot = find(timer, [](const Mark&) { return true; })) remove(*slot);
}

// The last mark fills the gap among the marks, and later slots of the same run move up into theirs.
void CancelledTimers::remove(Slot& slot) {
    const Mark& last = marks_.back();
    marks_[slot.mark - 1] = last;
    std::size_t at = hash_of(last.timer) & mask_;
    while (slots_[at].mark != marks_.size()) at = (at + 1) & mask_;
    slots_[at].mark = slot.mark;
    marks_.pop_back();
    --indexed_;

    auto gap = static_cast<std::size_t>(&slot - slots_.data());
    for (at = (gap + 1) & mask_; slots_[at].mark != 0; at = (at + 1) & mask_)
        if (((at - slots_[at].hash) & mask_) >= ((at - gap) & mask_))
            slots_[std::exchange(gap, at)] = slots_[at];
    slots_[gap] = {};
}

bool CancelledTimers::sweeps(const Key& timer, const Key& gvt) {
    bool swept = false;
    find(timer, [&](Mark& mark) {
        if (mark.by < gvt) mark.by = no_event;
        swept |= mark.by == no_event;
        return false;
    });
    return swept;
}

// A timer that has been skipped may come back until GVT has passed it.
void CancelledTimers::end_sweep(const Key& gvt) {
    const std::size_t needed = std::bit_ceil(slots_per_mark * marks_.size());
    std::erase_if(marks_, [&](const Mark& mark) { return mark.by == no_event || mark.timer < gvt; });
    slots_.assign(std::min(slots_.size(), 2 * needed), {});
    mask_ = slots_.size() - 1;
    indexed_ = 0;
}

Time CancelledTimers::earliest() const {
    Time earliest = never;
    for (const Mark& mark : marks_) earliest = std::min(earliest, mark.timer.time);
    return earliest;
}

}  // namespace weft::kernel
