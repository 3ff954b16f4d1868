// The StateSaver's way forward. restore.cpp has the way back.
#include "kernel/timewarp/shard/state_saver.hpp"

#include <cmath>

namespace weft::kernel {

namespace {

using Saved = Entry::Saved;

// A copy that waits until the LP's events are final can replace the last at once. It may wait this long.
constexpr double patience = 1.25;  // periods

// A thread that loses its core makes a copy look slow, so the estimate rises only by steps.
constexpr double steepest_rise = 4;

// An LP that has no log is timed and weighed, and may get one, once in this many copies.
constexpr unsigned copies_per_review = 16;

bool is_cheap(const detail::LpType& type) { return type.trivial && type.size <= LpTable::cheap_state; }

}  // namespace

Anchors::Anchors(const Settings& settings, const Blueprint& model)
    : needed_(settings.sync != Sync::conservative &&
              (settings.state_period > 1 || !std::ranges::all_of(model.lp_types, is_cheap))) {}

void Anchors::resize(Slot size, numa::Memory& memory) {
    if (needed_) first_ = reinterpret_cast<Anchor*>(region_.emplace(memory, size * sizeof(Anchor)).data());
}

StateSaver::StateSaver(const Job& job, const LpTable& lps, const Anchors& anchors, Executor& executor,
                       Workspace& workspace, Counters& counters)
    : clock_(job.clock),
      period_(job.settings.state_period),
      copied_each_time_(period_ <= 1 ? Lp::small | Lp::plain : 0),
      lps_(lps),
      anchors_(anchors),
      executor_(executor),
      workspace_(workspace),
      counters_(counters) {}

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
    if (type.trivial && (!may_log(traits) || (period_ == 0 && is_cheap(type)))) {
        if (traits.small) return save_small(lp, entry);
        traits.plain_words != 0 ? save_plain(lp, traits, entry) : give(entry, copy_of(lp), type, type.size);
        return;
    }
    Anchor& anchor = anchors_[slot];
    if (anchor.is_open()) {
        const double period = period_of(anchor, slot);
        if (goes_on(anchor, period)) return log_entry(lp, anchor, entry, period);
    }
    forget_past();
    anchor.release_before(final_before_, false, workspace_);
    lp.set_anchored(anchor.newest() != nullptr);
    entry.saved = Saved::unchanged;
    // A speculative handler may have broken a container without a fault, as by popping an empty one.
    if (type.trivial)
        copy_anew(lp, slot, entry);
    else
        executor_.as_part_of(entry.event, lp, [&] { copy_anew(lp, slot, entry); });
}

// An undo handler needs the very state after its event.
bool StateSaver::may_log(const LpTable::Traits& traits) const {
    return period_ != 1 && (!traits.has_undo || traits.has_queries);
}

// If the copy fails, the entry is left as it was.
void StateSaver::copy_anew(Lp& lp, Slot slot, Entry& entry) {
    const LpTable::Traits& traits = lps_.traits(lp);
    Anchor& anchor = anchors_[slot];
    const bool reviews = anchor.copies++ % copies_per_review == 0 || anchor.logs;
    const Nanos began = reviews ? clock_() : Nanos();
    void* const copy = copy_of(lp);
    double period = 0;
    if (reviews) {
        note_copy(lp, anchor, clock_() - began);
        period = period_of(anchor, slot);
        const bool restless = std::exchange(anchor.restless, false);
        anchor.logs = may_log(traits) && (period_ != 0 || (period >= least_logged && !restless));
    }
    if (anchor.logs) {
        // One copy for each LP is no part of the history.
        if (anchor.newest() != nullptr) entry.add_weight(anchor.bytes);
        anchor.add(lp.core, copy, *traits.type, workspace_);
        ++counters_.saved_states;
        log_entry(lp, anchor, entry, period);
    } else {
        anchor.close(workspace_);
        give(entry, copy, *traits.type, anchor.bytes);
    }
    lp.set_anchored(anchor.newest() != nullptr);
}

void* StateSaver::copy_of(Lp& lp) {
    const detail::LpType& type = *lps_.traits(lp).type;
    void* const copy = workspace_.arena.allocate(type.size);
    type.copy(copy, lps_.state(lp));
    return copy;
}

void StateSaver::give(Entry& entry, void* copy, const detail::LpType& type, std::uint64_t bytes) {
    entry.state = std::bit_cast<LpTable::SmallState>(Entry::Copy{copy, &type});
    entry.saved = Saved::copy;
    entry.add_weight(bytes);
    ++counters_.saved_states;
}

void StateSaver::note_copy(Lp& lp, Anchor& anchor, Nanos duration) {
    copy_time_ += duration;
    const double measured = std::max(static_cast<double>(duration.count()), 1.0);
    const double last = anchor.copy_time;
    if (last == 0) first_copy_time_ += duration;
    anchor.copy_time = static_cast<float>(last == 0 ? measured : std::min(measured, steepest_rise * last));
    anchor.coast_time = 0;
    anchor.bytes = std::min<std::uint64_t>(lps_.traits(lp).type->weigh(lps_.state(lp)), ~std::uint32_t{0});
}

// LPs that start together should not all have their longest logs together, so first periods differ.
double StateSaver::period_of(const Anchor& anchor, Slot slot) const {
    if (period_ != 0) return period_;
    const double period = chosen_period_.longest(anchor.copy_time, anchor.bytes);
    if (anchor.copies != 1 || period < least_logged) return period;
    const double fraction = static_cast<double>(mix(slot, 0) % 256 + 1) / 256;
    return least_logged + fraction * (period - least_logged);
}

bool StateSaver::goes_on(const Anchor& anchor, double period) const {
    const EventLog& log = anchor.log_of(*anchor.newest());
    if (period_ != 0) return log.size() < period_;
    if (log.size() == 0) return true;
    if (anchor.coast_time >= anchor.copy_time) return false;
    return log.length() < period || (log.length() < patience * period && !(log.back().key < final_before_));
}

// A query may have raised the LP's stamp. That matters only until time moves.
void StateSaver::log(const Lp& lp, Anchor& anchor, const Event& event, double period) {
    release_old(anchor, final_before_);
    EventLog& log = anchor.log();
    const double left = period - 1 - (period_ != 0 ? log.size() : log.length());
    const auto expected = static_cast<std::uint32_t>(std::max(left, 0.0));
    if (lps_.traits(lp).has_queries && lp.core.stamp >= Key::first_stamp(event.key.time))
        log.push(EventLog::stamp_note(lp.core.stamp), expected, workspace_.arena);
    log.push(event, expected, workspace_.arena);
    if (anchor.has_several()) log.forbid_quick_pushes();
}

void StateSaver::log_entry(const Lp& lp, Anchor& anchor, Entry& entry, double period) {
    entry.saved = Saved::gap;
    entry.state = std::bit_cast<LpTable::SmallState>(Place{anchor.newest(), anchor.log().size()});
    log(lp, anchor, entry.event, period);
}

// The next event may be speculative again, so the log goes on to the end of its period.
void StateSaver::log_final(Lp& lp, Slot slot, const Event& event) {
    Anchor& anchor = anchors_[slot];
    if (anchor.is_open()) {
        const double period = period_of(anchor, slot);
        if (goes_on(anchor, period)) return log(lp, anchor, event, period);
    }
    release(slot, slot + 1);
}

void StateSaver::release_old(Anchor& anchor, const Key& key) {
    if (!anchor.has_several()) return;
    forget_past();
    anchor.release_before(key, true, workspace_);
}

void StateSaver::release(Slot first, Slot last) {
    forget_past();
    for (Slot slot = first; slot < last && !anchors_.empty(); ++slot) {
        if (!lps_[slot].is_anchored()) continue;
        anchors_[slot].release_before(no_event, false, workspace_);
        lps_[slot].set_anchored(false);
    }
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

double StateSaver::owned_bytes(const Lp& lp, Slot slot) const {
    return lps_.traits(lp).type->trivial || anchors_.empty() ? 0 : anchors_[slot].bytes;
}

}  // namespace weft::kernel
