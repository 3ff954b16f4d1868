// Runs a model once for each of --replications seeds. Rank r takes every ranks-th seed from the r-th, and its
// threads take those one at a time, each to run whole on the sequential engine. So no layout can change a
// replication. Every rank calls it, on its main thread.
#pragma once

#include <atomic>

#include "kernel/base/assignment.hpp"
#include "kernel/daemon/inputs/inputs.hpp"
#include "kernel/daemon/process/launch.hpp"
#include "kernel/daemon/run/setup.hpp"
#include "kernel/daemon/summary/study.hpp"

namespace weft::kernel {

// `given` is what was assigned to `setup`. Only rank 0 gets the replications. It throws as simulate() does.
Study replicate(Launch& launch, Setup& setup, Inputs& inputs, std::span<const Assignment> given,
                const std::atomic<bool>& signalled);

}  // namespace weft::kernel
