// Reads the sweeps among a run's assignments. Any thread may call it.
#pragma once

#include "kernel/base/assignment.hpp"
#include "kernel/daemon/study/study_options.hpp"

namespace weft::kernel {

// `given` has the config's assignments and then the flags, all of them known to `scratch`, whose first
// `model_options` are the model's. A flag replaces the config's sweep of its option, with a sweep or with one
// value. Every value is tried on `scratch`. Throws an InputError that names the origin and the cause.
std::vector<Sweep> read_sweeps(const Options& scratch, std::size_t model_options,
                               std::span<const Assignment> given);

}  // namespace weft::kernel
