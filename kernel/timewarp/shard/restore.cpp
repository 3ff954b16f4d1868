// The StateSaver's way back.
#include "kernel/timewarp/shard/state_saver.hpp"

namespace weft::kernel {

// Leaves raw memory in place of the state. What a damaged one owns is leaked.
void StateSaver::vacate(Lp& lp) const {
    if (!lp.is_damaged()) lps_.traits(lp).type->destroy(lps_.state(lp));
    lp.info &= ~Lp::damaged;
}

void StateSaver::restore(Lp& lp, Slot slot, Entry& entry) {
    forget_past();
    if (entry.saved == Entry::Saved::gap) return anchors_[slot].pop(workspace_);
    lp.core = entry.core;
    if (entry.saved == Entry::Saved::small) {
        std::memcpy(static_cast<void*>(&lp + 1), &entry.state, sizeof entry.state);
        lp.info &= ~Lp::damaged;
    } else if (entry.saved == Entry::Saved::plain) {
        const auto copy = std::bit_cast<Entry::Copy>(entry.state);
        std::memcpy(lps_.state(lp), copy.state, copy.type->size);
        lp.info &= ~Lp::damaged;
    } else if (entry.saved == Entry::Saved::copy) {
        const auto copy = std::bit_cast<Entry::Copy>(entry.state);
        vacate(lp);
        copy.type->move(lps_.state(lp), copy.state);
        drop(entry);
        if (!lp.is_anchored()) return;
        anchors_[slot].close(workspace_);
        lp.set_anchored(anchors_[slot].newest() != nullptr);
    } else if (entry.saved == Entry::Saved::memo) {
        executor_.undo(entry.event, lp, entry.state, entry.core.random);
    } else if (entry.saved == Entry::Saved::lost) {
        throw std::runtime_error(executor_.trap().describe(entry.event) +
                                 ": the handler failed after changing the LP, which its undo handler cannot "
                                 "reverse. The event was speculative; to confirm the fault, run with --sync "
                                 "sequential");
    }
}

void StateSaver::coast(Lp& lp, Slot slot) {
    Anchor& anchor = anchors_[slot];
    const Anchor::Base& base = *anchor.newest();
    const Nanos began = clock_();
    const std::uint64_t stamp = lp.core.stamp;
    vacate(lp);
    base.type->copy(lps_.state(lp), base.state);
    lp.core = base.core;
    const Nanos copied = clock_();
    replay(lp, anchor.log(), 0, anchor.log().size());
    lp.core.stamp = stamp;
    coast_time_ += copied - began;
    note_coast(anchor, clock_() - copied);
}

void* StateSaver::state_before(Entry& entry, const Lp& lp, Slot slot) {
    if (entry.saved == Entry::Saved::copy || entry.saved == Entry::Saved::plain)
        return std::bit_cast<Entry::Copy>(entry.state).state;
    if (entry.saved != Entry::Saved::gap) return &entry.state;
    const auto place = std::bit_cast<Place>(entry.state);
    if (place.events == 0) return place.base->state;
    if (past_.base != place.base || past_.events > place.events) forget_past();
    if (past_.events == place.events) return lps_.state(*past_lp_);

    const Nanos began = clock_();
    if (past_lp_ == nullptr)
        past_lp_ = &lps_.make_double(lp, place.base->core, place.base->state, workspace_.arena);
    replay(*past_lp_, anchors_[slot].log_of(*place.base), past_.events, place.events);
    past_ = place;
    note_coast(anchors_[slot], clock_() - began);
    return lps_.state(*past_lp_);
}

void StateSaver::drop_past() {
    lps_.destroy_double(*std::exchange(past_lp_, nullptr), workspace_.arena);
    past_ = {};
}

void StateSaver::replay(Lp& lp, const EventLog& log, std::uint32_t first, std::uint32_t last) {
    const bool has_queries = lps_.traits(lp).has_queries;
    replay_.clear();
    log.list(first, last, replay_);
    std::uint64_t stamp = 0;
    for (const Event* event : replay_) {
        if (EventLog::is_stamp_note(*event)) {
            stamp = event->key.stamp;
            continue;
        }
        if (has_queries) lp.core.stamp = std::exchange(stamp, 0);
        executor_.coast(*event, lp);
        ++counters_.coast_forwarded_events;
    }
}

void StateSaver::note_coast(Anchor& anchor, Nanos duration) {
    coast_time_ += duration;
    anchor.coast_time += static_cast<float>(duration.count());
    anchor.restless |= anchor.coast_time >= anchor.copy_time && anchor.log().size() < least_logged;
}

void StateSaver::drop(Entry& entry) {
    const auto copy = std::bit_cast<Entry::Copy>(entry.state);
    free_copy(copy.state, *copy.type, workspace_.arena);
    entry.saved = Entry::Saved::unchanged;
}

}  // namespace weft::kernel
