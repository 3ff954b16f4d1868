// Takes events and output from other ranks to their shards and to the output files, and this rank's committed
// output to rank 0. Only the manager calls it.
#pragma once

#include "kernel/timewarp/worker/rank_state.hpp"

namespace weft::kernel {

class Inbox {
public:
    explicit Inbox(RankState& rank_state);

    // Says whether anything came.
    bool exchange_messages(Nanos now);

    // While off, arrivals wait in the communicator: they may be for the rank's next placement.
    void set_delivering(bool on) { delivering_ = on; }

    // Runs the commit hooks before `gvt`, and sends that output on its way. Output is coloured like
    // events, so the round that found `gvt` has brought in all that was before the last; that is written.
    void commit(const Key& gvt);

private:
    RankState& rank_;
    Workspace workspace_;
    Outbox outbox_;
    OutputMerger output_;
    Key committed_ = Key::at(0);
    bool delivering_ = true;
};

}  // namespace weft::kernel
