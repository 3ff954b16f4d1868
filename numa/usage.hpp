// The most memory that this process has had in RAM. Any thread may ask. Zero where the system will not tell.
#pragma once

#include <cstdint>

namespace weft::numa {

std::uint64_t peak_resident_bytes();

}  // namespace weft::numa
