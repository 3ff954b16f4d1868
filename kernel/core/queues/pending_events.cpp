#include "kernel/core/queues/pending_events.hpp"

#include <map>

namespace weft::kernel {

namespace {

struct QueueEntry {
    const char* name;
    std::unique_ptr<EventQueue> (*make)();
};

constexpr std::array event_queues = {
    QueueEntry{"ladder", [] { return std::unique_ptr<EventQueue>(); }},
    QueueEntry{"ladder2", make_ladder2_queue},
    QueueEntry{"heap", make_heap_queue},
    QueueEntry{"heap3", make_heap3_queue},
    QueueEntry{"multiset", make_multiset_queue},
};

}  // namespace

std::vector<std::string> event_queue_names() { return names_in(event_queues); }

PendingEvents::PendingEvents(QueuePolicy policy)
    : other_(event_queues.at(static_cast<std::size_t>(policy)).make()) {}

void PendingEvents::push_slowly(const Event& event, Workspace& workspace) {
    other_ ? other_->push(event, workspace) : ladder_.push_late(event, workspace.arena);
}

const Event* PendingEvents::front_slowly(Workspace& workspace) {
    return other_ ? other_->front(workspace) : ladder_.front(workspace);
}

void PendingEvents::cancel_timer(const Key& timer, const Key& by) {
    if (!timers_) timers_ = std::make_unique<CancelledTimers>();
    timers_->add(timer, by);
}

void PendingEvents::sweep(const Key& gvt, Workspace& workspace, bool thorough) {
    if (anti_messages_ > (thorough ? 0 : suspects() / 4)) sweep_twins(workspace);
    if (timers_ && timers_->size() != 0) sweep_timers(gvt, workspace);
    sweep_at_ = static_cast<std::uint32_t>(std::max<std::size_t>(least_sweep, 2 * suspects()));
}

void PendingEvents::sweep_twins(Workspace& workspace) {
    // By twin: whether the twin is here too, and not in the history.
    std::map<Envelope, bool> anti_messages;
    const auto twin_of = [](const Event& event) {
        return Envelope{event.key, event.receiver, event.tag | Envelope::positive};
    };
    for_each([&](const Event& event) {
        if (!event.is(Envelope::positive)) anti_messages.emplace(twin_of(event), false);
    });
    release(workspace, [&](const Event& event) {
        const auto found = anti_messages.find(twin_of(event));
        if (found == anti_messages.end()) return push(event, workspace);
        found->second |= event.is(Envelope::positive);
        workspace.discard(event);
    });
    for (const auto& [twin, paired] : anti_messages) {
        if (paired)
            --anti_messages_;
        else
            push(anti_message_for(twin), workspace);
    }
}

// A timer that was taken back has its twin beside it, for its LP rolled back past both. They go together.
void PendingEvents::sweep_timers(const Key& gvt, Workspace& workspace) {
    const auto taken = [&](const Event& event) {
        if (!event.is(Envelope::timer) || !timers_->sweeps(event.key, gvt)) return false;
        anti_messages_ -= event.is(Envelope::positive) ? 0 : 1;
        workspace.discard(event);
        return true;
    };
    if (other_)
        other_->release(workspace, [&](const Event& event) {
            if (!taken(event)) push(event, workspace);
        });
    else
        ladder_.remove_from(timers_->earliest(), workspace, taken);
    timers_->end_sweep(gvt);
}

}  // namespace weft::kernel
