#include "numa/usage.hpp"

#include <fstream>
#include <string>

namespace weft::numa {

namespace {

std::uint64_t status_bytes(std::string_view field) {
    std::ifstream status("/proc/self/status");
    for (std::string line; std::getline(status, line);)
        if (line.starts_with(field)) return std::stoull(line.substr(field.size())) * 1024;
    return 0;
}

}  // namespace

std::uint64_t resident_bytes() { return status_bytes("VmRSS:"); }

// Not getrusage(), whose peak includes that of the process that started this one.
std::uint64_t peak_resident_bytes() { return status_bytes("VmHWM:"); }

}  // namespace weft::numa
