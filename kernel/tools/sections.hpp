// The parts of a report's page that are about the model, as HTML. Any thread may call them.
#pragma once

#include <string>

#include "kernel/tools/report.hpp"

namespace weft::kernel {

// In one section. More would be slow to open, and would not be read.
constexpr std::size_t most_section_charts = 48;

// A run's results, histograms, series, tables and output.
std::string findings_sections(const RunFigures& run);

// All that there is to say about a study, which `run` must have.
std::string study_sections(const RunFigures& run);

}  // namespace weft::kernel
