// Reads a run's options from a TOML file whose keys are the long option names.
#pragma once

#include <vector>

#include "kernel/settings/assignment.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

// The key `model` is no option: if it is there, it must name `model`.
std::vector<Assignment> read_config(const TextFile& file, std::string_view model);

}  // namespace weft::kernel
