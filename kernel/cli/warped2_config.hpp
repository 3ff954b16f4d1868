// Translates a JSON config of the warped2 kernel into Weft's options. Any thread may call it.
#pragma once

#include <vector>

#include "kernel/base/assignment.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

struct Translation {
    std::vector<Assignment> assignments;
    std::vector<std::string> notes;  // what became of each key
};

// Whether the file begins as JSON with comments does, and as no TOML can.
bool is_warped2_config(const TextFile& file);

// Throws an InputError that names the line and the cause.
Translation read_warped2_config(const TextFile& file);

}  // namespace weft::kernel
