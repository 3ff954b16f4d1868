// --sync check: runs each event, rolls it back, runs it again and compares, so that a model that
// would go wrong under Time Warp fails on one thread, at the event that is to blame.
#pragma once

#include "kernel/engine/executor.hpp"

namespace weft::kernel {

class Checker {
public:
    Checker(const Job& job, LpTable& lps, Executor& executor, numa::Arena& arena)
        : job_(job), lps_(lps), executor_(executor), arena_(arena) {}

    // As Executor::run. A fault makes the event fail.
    Executor::Sent run(const Event& event, Lp& lp);

private:
    Bytes state_of(Lp& lp) const;
    Bytes result_of(Executor::Sent sent, Lp& lp) const;
    void rebuild(LpId id, Lp& lp, ByteView state);

    const Job& job_;
    LpTable& lps_;
    Executor& executor_;
    numa::Arena& arena_;
};

}  // namespace weft::kernel
