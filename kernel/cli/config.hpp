// A run's options in a file: TOML whose keys are the long option names, or warped2's JSON. Any thread may
// read one.
#pragma once

#include <vector>

#include "kernel/base/assignment.hpp"
#include "kernel/daemon/inputs/inputs.hpp"
#include "kernel/daemon/run/setup.hpp"

namespace weft::kernel {

struct Config {
    std::vector<Assignment> assignments;
    std::vector<std::string> notes;  // what became of each key of a warped2 config
};

// Throws an InputError that names the line and the cause. A TOML file may have the key `model`, to name
// `model`.
Config read_config(const TextFile& file, std::string_view model);
Config read_warped2_config(const TextFile& file);

// TOML that gives every option the value it has now, and finds the same inputs from any directory.
std::string dump_config(const Setup& setup, const Inputs& inputs);

}  // namespace weft::kernel
