// What one thread, or a whole rank, has counted. Its owner alone may touch it.
#pragma once

#include "kernel/core/counts/run_totals.hpp"
#include "kernel/core/counts/traffic.hpp"

namespace weft::kernel {

struct WorkerStats {
    RunTotals totals;
    Traffic profile;          // if one was asked for
    Traffic rollback_causes;  // for the details: events undone, by the sender of what undid them
    Nanos busy{};
};

}  // namespace weft::kernel
