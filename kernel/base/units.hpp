// Quantities with a unit, as options spell them. The parsers throw an InputError with the cause.
#pragma once

#include <string>
#include <string_view>

#include "kernel/base/common.hpp"

namespace weft::kernel {

// Such as 20us, 0.5s, 10m, 2h or 3d. A bare number is seconds.
Nanos parse_duration(std::string_view text);
std::string duration_text(Nanos duration);

// Such as 4096, 200M or 1.5GiB, in powers of 1024.
std::uint64_t parse_size(std::string_view text);
std::string size_text(std::uint64_t bytes);

}  // namespace weft::kernel
