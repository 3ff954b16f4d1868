// Where a rank's workers get the runs of a study, and leave what came of them. Any thread may call it.
#pragma once

#include "kernel/daemon/study/replication.hpp"

namespace weft::kernel {

class RunSource {
public:
    RunSource() = default;
    RunSource(const RunSource&) = delete;
    RunSource& operator=(const RunSource&) = delete;
    virtual ~RunSource() = default;

    // Waits for a run. Empty once the study is over.
    virtual std::optional<RunId> take() = 0;
    virtual void put(Replication run, Nanos took) = 0;

    // Ends all waiting in take().
    virtual void close() = 0;
};

}  // namespace weft::kernel
