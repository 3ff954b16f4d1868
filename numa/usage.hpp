// How much memory this process has in RAM. Any thread may ask. Zero where the system will not tell.
#pragma once

#include <cstdint>

namespace weft::numa {

std::uint64_t resident_bytes();
std::uint64_t peak_resident_bytes();

}  // namespace weft::numa
