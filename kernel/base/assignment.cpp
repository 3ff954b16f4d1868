#include "kernel/base/assignment.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "weft/text.hpp"

namespace weft::kernel {

namespace {

// Levenshtein's distance, one row at a time.
std::size_t edit_distance(std::string_view a, std::string_view b) {
    std::vector<std::size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const char letter : a) {
        std::size_t diagonal = row[0]++;
        for (std::size_t j = 1; j <= b.size(); ++j) {
            const std::size_t substituted = diagonal + (letter == b[j - 1] ? 0 : 1);
            diagonal = std::exchange(row[j], std::min({substituted, row[j] + 1, row[j - 1] + 1}));
        }
    }
    return row.back();
}

std::vector<std::string> names_of(const Options& options) {
    std::vector<std::string> names;
    for (const Option& option : options.all()) names.push_back(option.name());
    return names;
}

}  // namespace

std::string suggestion(std::string_view word, const std::vector<std::string>& known,
                       std::string_view prefix) {
    word = word.substr(0, max_quoted_characters);
    const std::string* nearest = nullptr;
    std::size_t least = std::max<std::size_t>(word.size() / 3, 2) + 1;
    for (const std::string& name : known) {
        const bool abbreviates = word.size() >= 3 && name.starts_with(word);
        const std::size_t distance = std::min(edit_distance(word, name), abbreviates ? 2 : least);
        if (distance < least) {
            least = distance;
            nearest = &name;
        }
    }
    return nearest == nullptr ? "" : fmt::format("; did you mean {}{}?", prefix, *nearest);
}

std::string Assignment::complaint(std::string_view cause) const {
    return fmt::format("{}{} {}: {}", origin.empty() ? "--" : origin + ": ", name, quote(text), cause);
}

void assign(const Options& options, std::span<const Assignment> assignments) {
    for (const Assignment& assignment : assignments) {
        const std::string& name = assignment.name;
        const std::string& origin = assignment.origin;
        const Option* const option = options.find(name);
        if (option == nullptr)
            throw InputError(origin.empty() ? fmt::format("unknown option --{}{}", printable(name),
                                                          suggestion(name, names_of(options), "--"))
                                            : fmt::format("{}: unknown key {}{}", origin, quote(name),
                                                          suggestion(name, names_of(options))));
        try {
            option->set(assignment.text);
        } catch (const InputError& error) {
            throw InputError(assignment.complaint(error.what()));
        }
    }
}

}  // namespace weft::kernel
