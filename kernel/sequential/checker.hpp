// --sync check: runs each event, rolls it back, runs it again and compares, so that a model that
// would go wrong under Time Warp fails on one thread, at the event that is to blame.
//
// States and payloads are compared with the keys of unordered containers sorted. Decoding always changes
// the order of those keys, so the run from serialised bytes shows whether a handler depends on it.
#pragma once

#include "kernel/core/lps/executor.hpp"

namespace weft::kernel {

class Checker {
public:
    Checker(const LocalModel& local, LpTable& lps, Executor& executor, numa::Arena& arena)
        : local_(local), lps_(lps), executor_(executor), arena_(arena) {}

    // As Executor::run. A fault makes the event fail.
    Executor::Sent run(const Event& event, Lp& lp);

    // Calls finish() of each LP that has an unordered container, in two orders of its keys. Returns the
    // first fault, or nothing.
    std::string check_finish(Time now);

private:
    Bytes state_of(Lp& lp, detail::KeyOrder order = detail::KeyOrder::canonical) const;
    bool reorder_payload(const Event& event) const;
    std::string results_of(LpId id, Time now) const;
    Bytes effects_of(Executor::Sent sent, Lp& lp) const;
    std::string rebuild(LpId id, Lp& lp, ByteView state);

    const LocalModel& local_;
    LpTable& lps_;
    Executor& executor_;
    numa::Arena& arena_;
};

}  // namespace weft::kernel
