// What a run came to, for people and for scripts.
#pragma once

#include <string>
#include <vector>

#include "kernel/engine/job.hpp"

namespace weft::kernel {

struct Summary {
    std::string model;
    LpId lps = 0;
    int ranks = 1;
    unsigned threads = 1;  // workers of rank 0
    std::vector<std::pair<std::string, Value>> options;
    Outcome outcome;
    double wall_seconds = 0;
    std::uint64_t peak_memory_bytes = 0;
};

const char* name_of(StopReason reason);
std::string digest_text(std::uint64_t digest);

std::string to_json(const Summary& summary);
std::string to_text(const Summary& summary);

}  // namespace weft::kernel
