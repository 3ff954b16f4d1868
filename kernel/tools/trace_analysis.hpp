// Measures the parallelism in a trace of committed events: rows of sLP,sTS,rLP,rTS in event order.
// It keeps the LPs, the events in flight and one bit per row, so a trace may be far larger than memory.
// Any thread may call it.
#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace weft::kernel {

// Chains of length 1 to 4, and of 5 or more, as Gupta and Wilsey (2017, section 3) group them.
struct ChainCounts {
    static constexpr std::size_t classes = 5;
    std::array<std::uint64_t, classes> chains{};
    std::array<std::uint64_t, classes> events{};
};

struct TraceAnalysis {
    std::uint64_t events = 0;
    std::uint64_t lps = 0;
    std::uint64_t self_sent = 0;
    std::uint64_t critical_path = 0;   // in events
    std::uint64_t missing_causes = 0;  // pairs of sLP and sTS that match no earlier row
    std::string busiest_lp;
    std::uint64_t busiest_lp_events = 0;
    ChainCounts local, linked, global;
};

// Throws an InputError with the file, the line and the cause.
TraceAnalysis analyze_trace(const std::string& path);

std::string analysis_text(const TraceAnalysis& analysis);

}  // namespace weft::kernel
