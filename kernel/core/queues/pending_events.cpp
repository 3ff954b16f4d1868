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

bool PendingEvents::cancel_timer(const Key& timer, const Key& by) {
    if (!timers_) timers_ = std::make_unique<CancelledBy>();
    return timers_->emplace(timer, by).second;
}

void PendingEvents::sweep(const Key& gvt, Workspace& workspace) {
    if (suspects() == 0) return;
    // By twin: whether the twin is here too, and not in the history.
    std::map<Envelope, bool> anti_messages;
    const auto twin_of = [](const Event& event) {
        return Envelope{event.key, event.receiver, event.tag | Envelope::positive};
    };
    if (anti_messages_ != 0)
        for_each([&](const Event& event) {
            if (!event.is(Envelope::positive)) anti_messages.emplace(twin_of(event), false);
        });
    std::vector<Key> swept_timers;
    release(workspace, [&](const Event& event) {
        if (const auto found = anti_messages.find(twin_of(event)); found != anti_messages.end()) {
            found->second |= event.is(Envelope::positive);
        } else if (is_cancelled_timer(event) && timers_->at(event.key) < gvt) {
            swept_timers.push_back(event.key);
        } else {
            push(event, workspace);
            return;
        }
        workspace.discard(event);
    });
    for (const auto& [twin, paired] : anti_messages) {
        if (paired)
            --anti_messages_;
        else
            push(anti_message_for(twin), workspace);
    }
    for (const Key& timer : swept_timers) timers_->erase(timer);
    // A timer that has been skipped may come back until GVT has passed it.
    if (timers_) std::erase_if(*timers_, [&](const auto& entry) { return entry.first < gvt; });
    sweep_at_ = static_cast<std::uint32_t>(std::max<std::size_t>(least_sweep, 2 * suspects()));
}

}  // namespace weft::kernel
