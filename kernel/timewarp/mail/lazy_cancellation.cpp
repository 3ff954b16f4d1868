// Lazy cancellation (Gafni, 1988): a rollback only casts doubt on what was sent. If the event, run
// again, sends the same, nothing needs to be sent or cancelled.
//
// The cause of a doubtful event is always in the shard's queue, and so holds GVT back for it. Timers
// can leave a queue unseen, and queries do not run in order, so what they sent is cancelled at once; so
// is what an LP sent to itself, which costs next to nothing.
#include <map>

#include "kernel/timewarp/mail/cancellation.hpp"

namespace weft::kernel {

namespace {

struct UnconfirmedSends final : CancellationState {
    using ByCause = std::multimap<std::pair<LpId, Key>, Event>;

    // A copy of each of the history's sent events, if it may come into doubt.
    std::deque<std::optional<Event>> copies;
    Cancellation::Index first_copy = History::first_index;
    ByCause by_cause;
    std::map<std::pair<LpId, std::uint64_t>, ByCause::iterator> by_stamp;
};

bool same_event(const Event& a, const Event& b) {
    if (a.key != b.key || a.receiver != b.receiver || (a.tag ^ b.tag) % Lp::one_rollback != 0) return false;
    if (!a.owns_box()) return a.payload == b.payload;
    return a.box()->sent_at == b.box()->sent_at &&
           comm::as_text(a.box()->bytes()) == comm::as_text(b.box()->bytes());
}

class LazyCancellation final : public Cancellation {
public:
    LazyCancellation(Router& router, Workspace& workspace, Counters& counters)
        : Cancellation(router), workspace_(workspace), counters_(counters) {}

    bool must_send(const Entry& cause, Event& event) override {
        UnconfirmedSends& doubts = own();
        const LpId lp = cause.event.receiver;
        std::optional<Event>& copy = doubts.copies.emplace_back();
        if (event.kind() >= kinds::first_reserved) return true;
        const bool may_doubt =
            event.receiver != lp && (cause.event.tag & (Envelope::timer | Envelope::query)) == 0;
        // Two live events must never share a key, so one with this stamp is settled now either way.
        if (const auto found = doubts.by_stamp.find({lp, event.key.stamp}); found != doubts.by_stamp.end()) {
            if (may_doubt && same_event(found->second->second, event)) {
                workspace_.discard(event);
                copy = event = found->second->second;
                doubts.by_cause.erase(found->second);
                doubts.by_stamp.erase(found);
                ++counters_.lazy_hits;
                return false;
            }
            cancel(found->second);
        }
        if (may_doubt) copy = event;
        if (may_doubt && event.owns_box()) workspace_.box(*copy, event.box()->bytes(), event.box()->sent_at);
        return true;
    }

    void unsend(const Entry& cause, Index index) override {
        UnconfirmedSends& doubts = own();
        const std::optional<Event> copy =
            std::exchange(doubts.copies[index - doubts.first_copy], std::nullopt);
        if (!copy) {
            Cancellation::unsend(cause, index);
            return;
        }
        const LpId lp = cause.event.receiver;
        doubts.by_stamp[{lp, copy->key.stamp}] =
            doubts.by_cause.emplace(std::pair(lp, cause.event.key), *copy);
    }

    void passed(const Envelope& event) override {
        UnconfirmedSends::ByCause& by_cause = own().by_cause;
        auto doubt = by_cause.lower_bound({event.receiver, Key::at(0)});
        while (doubt != by_cause.end() && doubt->first.first == event.receiver &&
               !(event.key < doubt->first.second))
            cancel(doubt++);
    }

    void committed(Index index) override {
        UnconfirmedSends& doubts = own();
        for (; doubts.first_copy != index; ++doubts.first_copy) {
            if (doubts.copies.front()) workspace_.discard(*doubts.copies.front());
            doubts.copies.pop_front();
        }
    }

    void cancel_all() override {
        while (!own().by_cause.empty()) cancel(own().by_cause.begin());
    }

    void dispose() override {
        for (const auto& [cause, event] : own().by_cause) workspace_.discard(event);
        router_.shard().cancellation.reset();
    }

private:
    UnconfirmedSends& own() {
        std::unique_ptr<CancellationState>& state = router_.shard().cancellation;
        if (!state) state = std::make_unique<UnconfirmedSends>();
        return static_cast<UnconfirmedSends&>(*state);
    }

    void cancel(UnconfirmedSends::ByCause::iterator doubt) {
        router_.cancel(doubt->second);
        workspace_.discard(doubt->second);
        own().by_stamp.erase({doubt->first.first, doubt->second.key.stamp});
        own().by_cause.erase(doubt);
    }

    Workspace& workspace_;
    Counters& counters_;
};

}  // namespace

std::unique_ptr<Cancellation> make_lazy_cancellation(Router& router, Workspace& workspace,
                                                     Counters& counters) {
    return std::make_unique<LazyCancellation>(router, workspace, counters);
}

}  // namespace weft::kernel
