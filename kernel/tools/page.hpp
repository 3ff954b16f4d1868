// Lays a run's figures out as one HTML page, which runs no script and loads nothing. Any thread may call it.
#pragma once

#include <string>

#include "kernel/tools/run_figures.hpp"

namespace weft::kernel {

std::string report_page(const RunFigures& run);

}  // namespace weft::kernel
