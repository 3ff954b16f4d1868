// A text file that a user wrote, decoded to UTF-8. Every reader in Weft goes through it.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "weft/types.hpp"

namespace weft {

class TextFile {
public:
    // Decodes `bytes`. `name` is what error messages call the file.
    TextFile(std::string name, std::string bytes);

    const std::string& name() const { return name_; }
    const std::string& text() const { return text_; }

    // Throws an InputError that reads "NAME:LINE: CAUSE". Lines count from one.
    [[noreturn]] void fail(std::size_t line, const std::string& cause) const;

private:
    std::string name_;
    std::string text_;
};

}  // namespace weft
