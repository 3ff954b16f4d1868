#include "weft/text_reader.hpp"

#include <algorithm>
#include <memory>

namespace weft {

TextReader::TextReader(TextFile file, std::size_t part_bytes) : named_(file.name(), "") {
    const auto held = std::make_shared<const TextFile>(std::move(file));
    next_ = [held, part_bytes, at = std::size_t{0}, line = std::uint64_t{1}](TextPart& part) mutable {
        const std::string& text = held->text();
        if (at == text.size()) return false;
        const std::size_t end = std::min(text.find('\n', at + part_bytes), text.size() - 1) + 1;
        part.first_line = line;
        part.text.assign(text, at, end - at);
        line += count_line_ends(part.text);
        at = end;
        return true;
    };
}

}  // namespace weft
