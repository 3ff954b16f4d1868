#include "kernel/cli/config.hpp"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>

namespace weft::kernel {

namespace {

// Far above any real config.
constexpr std::size_t most_config_bytes = std::size_t{1} << 20;
constexpr std::size_t most_line_bytes = 8192;
// The parser limits how deep brackets nest, but it also recurses for each dot of a dotted key.
constexpr std::ptrdiff_t most_config_dots = 8192;

void check_limits(const TextFile& file) {
    if (file.text().size() > most_config_bytes) file.fail("a config may have at most 1 MiB");
    for (const auto [number, text] : file.lines())
        if (text.size() > most_line_bytes)
            file.fail(number, fmt::format("a line may have at most {} bytes", most_line_bytes));
    if (std::count(file.text().begin(), file.text().end(), '.') > most_config_dots)
        file.fail(
            fmt::format("a config may have at most {} dots, since each can nest a key", most_config_dots));
}

toml::table parse(const TextFile& file) {
    try {
        return toml::parse(file.text());
    } catch (const toml::parse_error& error) {
        file.fail(error.source().begin.line, printable(error.description()));
    }
}

std::string text_of(const TextFile& file, const toml::key& key, const toml::node& node) {
    if (const auto* text = node.as_string()) return text->get();
    if (const auto* integer = node.as_integer()) return to_text(integer->get());
    if (const auto* real = node.as_floating_point()) return to_text(real->get());
    if (const auto* flag = node.as_boolean()) return to_text(flag->get());
    file.fail(
        key.source().begin.line,
        quote(key.str()) + " must be a number, a string, true or false; a config has no tables or arrays");
}

}  // namespace

std::vector<Assignment> read_config(const TextFile& file, std::string_view model) {
    check_limits(file);
    // Valid TOML, but more likely a failed copy than a wish for a long run of the defaults.
    if (file.lines() == std::default_sentinel) file.fail("the config is empty");
    const toml::table table = parse(file);
    std::vector<std::pair<std::size_t, const toml::key*>> keys;
    for (const auto& [key, node] : table) keys.emplace_back(key.source().begin.line, &key);
    std::sort(keys.begin(), keys.end());

    std::vector<Assignment> assignments;
    for (const auto& [line, key] : keys) {
        std::string text = text_of(file, *key, *table.get(key->str()));
        if (key->str() != "model")
            assignments.push_back({std::string(key->str()), std::move(text),
                                   fmt::format("{}:{}", printable(file.name()), line)});
        else if (text != model)
            file.fail(line, fmt::format("this config is for the model {}, not {}", quote(text), model));
    }
    return assignments;
}

}  // namespace weft::kernel
