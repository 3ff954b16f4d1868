#include "kernel/timewarp/shard/state_saver.hpp"

#include <algorithm>
#include <cmath>

namespace weft::kernel {

namespace {

using Saved = Entry::Saved;

struct Copy {
    void* state;
    const detail::LpType* type;
};

// What containers hold shows only by serialising them, which is done for one event in this many.
constexpr unsigned events_per_weighing = 64;

// Copying this much costs less than keeping an anchor up.
constexpr std::size_t cheap_state = 512;

// What a copy costs, in nanoseconds.
constexpr double cost_per_byte = 0.1;
constexpr double cost_of_containers = 60;

// Longer periods save little more, and keep more events.
constexpr double longest_period = 32;

// A late query needs the very state before any event, and an undo handler the very state after.
bool may_have_gaps(const LpTable::Traits& traits) { return !traits.has_queries && !traits.has_undo; }

bool is_cheap(const detail::LpType& type) { return type.trivial && type.size <= cheap_state; }

}  // namespace

bool StateSaver::needs_anchors(const Settings& settings, const Blueprint& model) {
    const auto& types = model.lp_types;
    if (settings.sync == Sync::conservative) return false;
    return settings.state_period == 0 ? !std::all_of(types.begin(), types.end(), is_cheap)
                                      : settings.state_period > 1;
}

StateSaver::StateSaver(const LocalModel& local, std::uint32_t period, const LpTable& lps, Anchors& anchors,
                       Executor& executor, Workspace& workspace, Counters& counters)
    : local_(local),
      period_(period),
      lps_(lps),
      anchors_(anchors),
      executor_(executor),
      workspace_(workspace),
      counters_(counters),
      estimates_(local.model.lp_types.size()) {}

void StateSaver::save_slowly(Lp& lp, Slot slot, Entry& entry) {
    const LpTable::Traits& traits = lps_.traits(lp);
    const detail::LpType& type = *traits.type;
    entry.core = lp.core;
    if (traits.has_undo && !traits.has_queries && traits.handlers[entry.event.kind()].undo != nullptr) {
        entry.saved = Saved::memo;
        const auto* const state = static_cast<const std::byte*>(lps_.state(lp));
        if (is_cheap(type)) backup_.assign(state, state + type.size);
        executor_.trap().may_abandon = is_cheap(type);
        return;
    }
    entry.saved = Saved::unchanged;
    if (!anchors_.empty()) entry.previous_distance = anchors_[slot].distance;
    // A speculative handler may have broken a container without a fault, as by popping an empty one.
    if (type.trivial)
        copy_if_due(lp, slot, entry);
    else
        executor_.as_part_of(entry.event, lp, [&] { copy_if_due(lp, slot, entry); });
}

// If a copy fails, the entry is left as it was.
void StateSaver::copy_if_due(Lp& lp, Slot slot, Entry& entry) {
    const LpTable::Traits& traits = lps_.traits(lp);
    const detail::LpType& type = *traits.type;
    const Estimate known = !anchors_.empty() || !type.trivial ? estimate(lp) : Estimate{type.size};
    const bool periodic = !anchors_.empty() && may_have_gaps(traits) && known.period > 1;
    if (periodic && entry.previous_distance != 0 && entry.previous_distance < known.period) {
        entry.saved = Saved::gap;
    } else if (traits.small) {
        save_small(lp, entry);
        entry.saved = Saved::small;
    } else {
        void* const copy = workspace_.arena.allocate(type.size);
        type.copy(copy, lps_.state(lp));
        entry.state = std::bit_cast<LpTable::SmallState>(Copy{copy, &type});
        entry.saved = Saved::copy;
        entry.add_weight(known.bytes);
        ++counters_.saved_states;
    }
    entry.anchors = periodic;
    if (!anchors_.empty())
        anchors_[slot].distance = entry.saved == Saved::gap ? entry.previous_distance + 1 : periodic ? 1 : 0;
}

Executor::Sent StateSaver::run_unsaved(Lp& lp, Entry& entry) {
    if (entry.saved != Saved::memo) return executor_.sent();
    executor_.run_fully(entry.event, lp);
    after_handler(lp, entry);
    return executor_.sent();
}

// A handler that fails has no memo. Unless there is a backup, it must have failed before it changed anything.
void StateSaver::after_handler(Lp& lp, Entry& entry) {
    executor_.trap().may_abandon = true;
    if (executor_.memo()) {
        entry.state = *executor_.memo();
        return;
    }
    const bool backed_up = is_cheap(*lps_.traits(lp).type);
    if (backed_up) std::ranges::copy(backup_, static_cast<std::byte*>(lps_.state(lp)));
    const bool sound = backed_up || fails_without_a_trace(lp, entry);
    entry.saved = sound ? Saved::unchanged : Saved::lost;
    if (sound) lp.info &= ~Lp::damaged;
}

// There is no earlier state to compare with, but a handler that changes the state on its way to a failure
// will nearly always do so again. After an exception, what it sends the second time stands for the first.
bool StateSaver::fails_without_a_trace(Lp& lp, const Entry& entry) {
    FaultTrap& trap = executor_.trap();
    const bool crashed = lp.is_damaged();
    if (!(trap.speculative_after < entry.event.key)) return !crashed;
    const detail::LpType& type = *lps_.traits(lp).type;
    std::array<Bytes, 2> states;
    type.encode(lps_.state(lp), states[0]);
    lp.core = entry.core;
    executor_.forget();
    const auto run_again = [&] { executor_.run_fully(entry.event, lp); };
    bool fails = false;
    trap.may_abandon = false;
    if (crashed) {
        fails = trap.attempt(run_again) != nullptr;
        fails ? executor_.drop_faulted(lp) : executor_.forget();
    } else {
        run_again();
        fails = !executor_.memo();
        if (!fails) executor_.reject(entry.event, "the handler threw after changing the LP");
    }
    trap.may_abandon = true;
    type.encode(lps_.state(lp), states[1]);
    return fails && states[0] == states[1];
}

double StateSaver::owned_bytes(const Lp& lp) const {
    const detail::LpType& type = *lps_.traits(lp).type;
    return type.trivial ? 0 : static_cast<double>(estimates_[&type - local_.model.lp_types.data()].bytes);
}

// Leaves raw memory in place of the state. What a damaged one owns is leaked.
void StateSaver::vacate(Lp& lp) const {
    if (!lp.is_damaged()) lps_.traits(lp).type->destroy(lps_.state(lp));
    lp.info &= ~Lp::damaged;
}

const StateSaver::Estimate& StateSaver::estimate(Lp& lp) {
    const detail::LpType& type = *lps_.traits(lp).type;
    Estimate& estimate = estimates_[&type - local_.model.lp_types.data()];
    if (estimate.events++ % events_per_weighing != 0) return estimate;
    encoded_.clear();
    if (!type.trivial) type.encode(lps_.state(lp), encoded_);
    // One large LP among small ones of its type should not be forgotten at once.
    estimate.bytes = std::max(type.size + encoded_.size(), estimate.bytes / 2);
    estimate.period = period_ != 0 ? period_ : best_period(type, estimate.bytes);
    return estimate;
}

// A period of p costs a copy every p events, and (p - 1) / 2 events of coasting for every rollback. The
// sum is least at the square root below (Ronngren and Ayani, 1994).
std::uint32_t StateSaver::best_period(const detail::LpType& type, std::size_t bytes) {
    if (is_cheap(type) || bytes <= cheap_state / 2) return 1;
    const double copy_cost =
        cost_per_byte * static_cast<double>(bytes) + (type.trivial ? 0 : cost_of_containers);
    const double events_per_rollback =
        static_cast<double>(counters_.processed_events + 1) /
        static_cast<double>(counters_.primary_rollbacks + counters_.secondary_rollbacks + 1);
    const double period = std::sqrt(2 * copy_cost * events_per_rollback / std::max(event_cost_, 1.0));
    return static_cast<std::uint32_t>(std::clamp(period, 1.0, longest_period));
}

void StateSaver::restore(Lp& lp, Slot slot, Entry& entry) {
    lp.core = entry.core;
    if (entry.saved == Saved::small) {
        std::memcpy(static_cast<void*>(&lp + 1), &entry.state, sizeof entry.state);
        lp.info &= ~Lp::damaged;
    } else if (entry.saved == Saved::copy) {
        const auto copy = std::bit_cast<Copy>(entry.state);
        vacate(lp);
        copy.type->move(lps_.state(lp), copy.state);
        drop(entry);
    } else if (entry.saved == Saved::memo) {
        executor_.undo(entry.event, lp, entry.state, entry.core.random);
    } else if (entry.saved == Saved::lost) {
        throw std::runtime_error(executor_.trap().describe(entry.event) +
                                 ": the handler failed after changing the LP, which its undo handler cannot "
                                 "reverse. The event was "
                                 "speculative; to confirm the fault, run with --sync sequential");
    }
    if (!anchors_.empty() && may_have_gaps(lps_.traits(lp)))
        anchors_[slot].distance = entry.previous_distance;
}

void StateSaver::coast_to(const Entry& undone, Lp& lp, Slot slot, const History& history) {
    replay_.clear();
    Entry* saved = history.latest_from(lp, undone.event.receiver, Key::at(0));
    for (; saved != nullptr; saved = history.previous_from(*saved, Key::at(0))) {
        if (saved->saved == Saved::unchanged) continue;
        replay_.push_back(saved);
        if (saved->saved != Saved::gap) break;
    }
    std::span<const Event> committed;
    if (saved == nullptr) {
        saved = &anchors_[slot].base->saved;
        committed = anchors_[slot].base->events;
    }
    const detail::LpType& type = *lps_.traits(lp).type;
    vacate(lp);
    type.copy(lps_.state(lp), state_in(*saved));
    lp.core = saved->core;
    for (const Event& event : committed) executor_.coast(event, lp);
    std::reverse(replay_.begin(), replay_.end());
    for (const Entry* entry : replay_) executor_.coast(entry->event, lp);
    counters_.coast_forwarded_events += committed.size() + replay_.size();
}

void* StateSaver::state_in(Entry& entry) {
    return entry.saved == Saved::copy ? std::bit_cast<Copy>(entry.state).state : &entry.state;
}

bool StateSaver::retire(Entry& entry, Slot slot) {
    if (!entry.anchors) {
        drop(entry);
        return false;
    }
    std::unique_ptr<Anchor::Base>& base = anchors_[slot].base;
    if (!base) {
        base = std::make_unique<Anchor::Base>(Anchor::Base{entry, {}});
    } else if (entry.saved != Saved::gap) {
        clear(*base);
        base->saved = entry;
    }
    base->events.push_back(entry.event, workspace_.arena);
    return true;
}

void StateSaver::drop(Entry& entry) {
    if (entry.saved != Saved::copy) return;
    const auto copy = std::bit_cast<Copy>(entry.state);
    if (!copy.type->trivial) copy.type->destroy(copy.state);
    workspace_.arena.release(copy.state, copy.type->size);
    entry.saved = Saved::unchanged;
}

void StateSaver::clear(Anchor::Base& base) {
    drop(base.saved);
    for (const Event& event : base.events) workspace_.discard(event);
    base.events.clear();
}

void StateSaver::drop_anchors() {
    for (Anchor& anchor : std::exchange(anchors_, {})) {
        if (!anchor.base) continue;
        clear(*anchor.base);
        anchor.base->events.release(workspace_.arena);
    }
}

}  // namespace weft::kernel
