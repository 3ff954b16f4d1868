// The manager's post room: it takes events and output from other ranks to their shards and to the
// recorder, and this rank's committed output to rank 0. Only the manager calls it.
#pragma once

#include "kernel/timewarp/mail/outbox.hpp"

namespace weft::kernel {

class Inbox {
public:
    explicit Inbox(RankState& rank_state);

    // Says whether anything came.
    bool exchange_messages(Nanos now);

    // While off, arrivals wait in the communicator: they may be for the rank's next placement.
    void set_delivering(bool on) { delivering_ = on; }

    // For an event of one of this rank's LPs. It is posted by the next flush.
    void add(const Event& event) { outbox_.add(event, rank_.job.placement.slot_of(event.receiver)); }
    void flush();

    // Runs the commit hooks before `gvt`, and sends that output on its way. Output is coloured like
    // events, so the round that found `gvt` has brought in all that was before the last; that is written.
    void commit(const Key& gvt);

    Workspace& workspace() { return workspace_; }

private:
    RankState& rank_;
    Workspace workspace_;
    Outbox outbox_;
    OutputMerger output_;
    Key committed_ = Key::at(0);
    bool delivering_ = true;
};

}  // namespace weft::kernel
