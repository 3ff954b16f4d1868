// A run's options in a file: TOML whose keys are the long option names, or warped2's JSON.
#pragma once

#include <vector>

#include "kernel/base/assignment.hpp"
#include "kernel/cli/warped2_config.hpp"
#include "kernel/daemon/inputs/inputs.hpp"
#include "kernel/daemon/run/setup.hpp"

namespace weft::kernel {

// Throws an InputError that names the line and the cause. A TOML file may have the key `model`, to name
// `model`.
Translation read_config(const TextFile& file, std::string_view model);

// TOML that gives every option the value it has now, and finds the same inputs from any directory.
std::string dump_config(const Setup& setup, const Inputs& inputs);

}  // namespace weft::kernel
