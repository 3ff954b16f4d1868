// Reads a run's figures as an experienced user would. Any thread may call it.
#pragma once

#include <string>
#include <vector>

#include "kernel/tools/run_figures.hpp"

namespace weft::kernel {

// Plain text.
struct Advice {
    std::string finding;
    std::string remedy;
};

// Never empty.
std::vector<Advice> advise(const RunFigures& run);

}  // namespace weft::kernel
