// Measures the parallelism in a trace of committed events: rows of sLP,sTS,rLP,rTS in event order.
// It keeps the LPs, the events in flight and one bit per row, so a trace may be far larger than memory.
// Any thread may call it.
#pragma once

#include <cstdint>
#include <string>

namespace weft::kernel {

struct TraceAnalysis {
    std::string text;
    std::uint64_t missing_causes = 0;  // pairs of sLP and sTS that match no earlier row
};

// Throws an InputError with the file, the line and the cause.
TraceAnalysis analyze_trace(const std::string& path);

}  // namespace weft::kernel
