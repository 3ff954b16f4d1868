// Takes messages from other ranks to the shards that unpack them and to the output files, and this rank's
// committed output to rank 0. It looks at no event. Only the manager calls it.
#pragma once

#include "kernel/timewarp/worker/worker_pool.hpp"

namespace weft::kernel {

class Inbox {
public:
    Inbox(RankState& rank_state, const WorkerPool& pool);

    // Says whether anything came.
    bool exchange_messages(Nanos now);

    // While off, arrivals wait in the communicator: they may be for the rank's next placement.
    void set_delivering(bool on) { delivering_ = on; }

    // Runs the commit hooks before `gvt`, and sends that output on its way. Output is coloured like
    // events, so the round that found `gvt` has brought in all that was before the last; that is written.
    void commit(const Key& gvt);

private:
    void post_parcel(comm::Message message);

    RankState& rank_;
    const WorkerPool& pool_;
    std::vector<Lowering> lowerings_;
    OutputMerger output_;
    Key committed_ = Key::at(0);
    bool delivering_ = true;
};

}  // namespace weft::kernel
