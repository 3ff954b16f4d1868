// The sequential engine: one queue, one thread, no history. It is the oracle for every other policy
// and layout.
#pragma once

#include "kernel/core/job/job.hpp"

namespace weft::kernel {

// The job must have one rank.
Outcome run_sequential(const Job& job);

}  // namespace weft::kernel
