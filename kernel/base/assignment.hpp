// Values for options, from flags or from a file, and the messages for those that do not fit.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "weft/options.hpp"

namespace weft::kernel {

struct Assignment {
    std::string name;
    std::string text;
    std::string origin{};  // such as "run.toml:3"; empty for a flag
    bool listed = false;   // it is one item of a config's array or table

    // "ORIGIN: NAME 'TEXT': CAUSE"
    std::string complaint(std::string_view cause) const;
};

// Later assignments override earlier ones. Throws an InputError that names the origin and the cause.
void assign(const Options& options, std::span<const Assignment> assignments);

// "; did you mean PREFIX NAME?" for the known name nearest to `word`, or nothing if none is near.
std::string suggestion(std::string_view word, const std::vector<std::string>& known,
                       std::string_view prefix = "");

}  // namespace weft::kernel
