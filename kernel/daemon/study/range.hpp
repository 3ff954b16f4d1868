// The values of FIRST:LAST:STEP, worked out in decimal so that 0:1:0.1 has 0.3 and ends on 1. Any thread may
// call it.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace weft::kernel {

// Also takes FIRST:LAST and FIRST..LAST, whose step is 1. Empty if `text` has none of these forms. Throws an
// InputError with the cause for a range that leads nowhere, or has more than `most` values.
std::optional<std::vector<std::string>> expand_range(std::string_view text, std::size_t most);

}  // namespace weft::kernel
