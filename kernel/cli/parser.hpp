// Parses a command's words with CLI11.
#pragma once

#include <variant>

#include "kernel/cli/command.hpp"

namespace weft::kernel {

struct Help {
    std::string text;
};

// `title` is the program and the command, as typed. Throws an InputError for bad usage.
std::variant<Arguments, Help> parse(const std::string& title, const std::string& about, const Syntax& syntax,
                                    std::span<const std::string> words);

}  // namespace weft::kernel
