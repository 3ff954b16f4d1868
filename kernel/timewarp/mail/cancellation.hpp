// What becomes of the events that a rolled-back event had sent. This base class is aggressive
// cancellation: an anti-message for each, at once. One per worker, acting on the router's shard.
#pragma once

#include "kernel/timewarp/mail/router.hpp"

namespace weft::kernel {

class Cancellation {
public:
    using Index = Ring<Envelope>::Index;  // into the history's sent events

    explicit Cancellation(Router& router) : router_(router) {}
    Cancellation(const Cancellation&) = delete;
    Cancellation& operator=(const Cancellation&) = delete;
    virtual ~Cancellation() = default;

    // For each send and note of a handler, in the order in which the history records them. False if
    // the receiver has the event already; its tag is then the one that it went with.
    virtual bool must_send(const Entry& /*cause*/, Event& /*event*/) { return true; }

    // For each event that an undone entry had sent; then rollback_ends() once for the LP.
    virtual void unsend(const Entry& /*cause*/, Index index) {
        router_.cancel(router_.shard().history.sent[index]);
    }
    virtual void rollback_ends() {}

    // The LP has run, or lost, every event up to this one.
    virtual void passed(const Envelope& /*event*/) {}

    // Fossil collection has taken the sent events before `index`.
    virtual void committed(Index /*index*/) {}

    // Sends every anti-message that is still owed.
    virtual void cancel_all() {}

    // Frees what is kept for the shard.
    virtual void dispose() {}

protected:
    Router& router_;
};

std::unique_ptr<Cancellation> make_lazy_cancellation(Router& router, Workspace& workspace,
                                                     Counters& counters);
std::unique_ptr<Cancellation> make_range_cancellation(Router& router);

inline std::unique_ptr<Cancellation> make_cancellation(CancellationPolicy policy, Router& router,
                                                       Workspace& workspace, Counters& counters) {
    if (policy == CancellationPolicy::lazy) return make_lazy_cancellation(router, workspace, counters);
    if (policy == CancellationPolicy::range) return make_range_cancellation(router);
    return std::make_unique<Cancellation>(router);
}

}  // namespace weft::kernel
