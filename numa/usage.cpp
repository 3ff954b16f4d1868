#include "numa/usage.hpp"

#include <fstream>
#include <string>

namespace weft::numa {

// Not getrusage(), whose peak includes that of the process that started this one.
std::uint64_t peak_resident_bytes() {
    constexpr std::string_view field = "VmHWM:";
    std::ifstream status("/proc/self/status");
    for (std::string line; std::getline(status, line);)
        if (line.starts_with(field)) return std::stoull(line.substr(field.size())) * 1024;
    return 0;
}

}  // namespace weft::numa
