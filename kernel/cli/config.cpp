#include "kernel/cli/config.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <sstream>

#include "kernel/base/output_file.hpp"

namespace weft::kernel {

namespace {

// Far above any real config.
constexpr std::size_t most_config_bytes = std::size_t{1} << 20;
constexpr std::size_t most_line_bytes = 8192;
// The parser limits how deep brackets nest, but it also recurses for each dot of a dotted key.
constexpr std::ptrdiff_t most_config_dots = 8192;

// Whether the file begins as JSON with comments does, and as no TOML can.
bool is_warped2_config(const TextFile& file) {
    const std::size_t first = file.text().find_first_not_of(" \t\r\n");
    return first != std::string::npos && (file.text()[first] == '{' || file.text()[first] == '/');
}

void check_lines(const TextFile& file) {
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
    // TOML takes a duration such as 01:30:00 for a time of day.
    if (const auto* time = node.as_time()) return (std::ostringstream() << time->get()).str();
    file.fail(key.source().begin.line, quote(key.str()) +
                                           " must be a number, a string, true or false; a config has no "
                                           "tables or arrays but for sweep and precision");
}

std::string origin_of(const TextFile& file, const toml::source_region& source) {
    return fmt::format("{}:{}", printable(file.name()), source.begin.line);
}

// As they stand in the file.
std::vector<const toml::key*> keys_of(const toml::table& table) {
    std::vector<const toml::key*> keys;
    for (const auto& [key, node] : table) keys.push_back(&key);
    std::ranges::sort(
        keys, [](const toml::key* a, const toml::key* b) { return a->source().begin < b->source().begin; });
    return keys;
}

bool takes_a_list(std::string_view key) {
    for (constexpr std::string_view prefix = "kernel-"; key.starts_with(prefix);)
        key.remove_prefix(prefix.size());
    return key == "sweep" || key == "precision";
}

std::string item_of(const TextFile& file, const toml::key& key, const toml::node& node) {
    if (node.is_array() || node.is_table())
        file.fail(node.source().begin.line,
                  "each value of " + quote(key.str()) + " must be a number, a string, true or false");
    return text_of(file, key, node);
}

// An array of what the flag takes, or a table from each NAME to what follows its "=", which may be an array.
void read_list(const TextFile& file, const toml::key& key, const toml::node& node,
               std::vector<Assignment>& assignments) {
    const std::string name(key.str());
    if (const toml::array* const array = node.as_array()) {
        for (const toml::node& item : *array)
            assignments.push_back({name, item_of(file, key, item), origin_of(file, item.source()), true});
        return;
    }
    for (const toml::key* inner : keys_of(*node.as_table())) {
        const toml::node& values = *node.as_table()->get(inner->str());
        std::string text = std::string(inner->str()) + '=';
        if (const toml::array* const array = values.as_array())
            for (std::size_t i = 0; i < array->size(); ++i)
                text += (i == 0 ? "" : ",") + escape_commas(item_of(file, *inner, (*array)[i]));
        else
            text += item_of(file, *inner, values);
        assignments.push_back({name, text, origin_of(file, inner->source()), true});
    }
}

// The key `model` is no option: if it is there, it must name `model`.
std::vector<Assignment> read_toml(const TextFile& file, std::string_view model) {
    check_lines(file);
    // Valid TOML, but more likely a failed copy than a wish for a long run of the defaults.
    if (file.lines() == std::default_sentinel) file.fail("the config is empty");
    const toml::table table = parse(file);
    std::vector<Assignment> assignments;
    for (const toml::key* key : keys_of(table)) {
        const toml::node& node = *table.get(key->str());
        if (takes_a_list(key->str()) && (node.is_array() || node.is_table())) {
            read_list(file, *key, node, assignments);
            continue;
        }
        std::string text = text_of(file, *key, node);
        if (key->str() != "model")
            assignments.push_back({std::string(key->str()), std::move(text), origin_of(file, key->source())});
        else if (text != model)
            file.fail(key->source().begin.line,
                      fmt::format("this config is for the model {}, not {}", quote(text), model));
    }
    return assignments;
}

std::string toml_string(const std::string& text) {
    if (valid_utf8(text) != text)
        throw InputError("a config cannot hold " + quote(text) + ", which is not UTF-8");
    const toml::value<std::string> value(text);
    std::ostringstream stream;
    stream << toml::toml_formatter(value, toml::format_flags::none);
    return stream.str();
}

std::string toml_key(const std::string& name) {
    const bool bare = name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_") == std::string::npos;
    return bare ? name : toml_string(name);
}

// TOML's integers end at 2^63 - 1, so a larger one is a string.
std::string toml_value(const Value& value) {
    std::string text = weft::to_text(value);
    const auto* const whole = std::get_if<std::uint64_t>(&value);
    if (std::holds_alternative<std::string>(value) ||
        (whole != nullptr && !std::in_range<std::int64_t>(*whole)))
        return toml_string(text);
    if (std::holds_alternative<double>(value) && text.find_first_of(".en") == std::string::npos) text += ".0";
    return text;
}

// A default need not be a value that the option accepts.
bool takes_its_value(const Option& option) {
    try {
        option.set(weft::to_text(option.value()));
        return true;
    } catch (const InputError&) {
        return false;
    }
}

bool names_an_input(const Setup& setup, std::size_t index) {
    const Option& option = setup.options.all()[index];
    const std::string text = weft::to_text(option.value());
    if (option.name() == "partition") return text != "block" && text != "round-robin";
    return !text.empty() && option.is_file() &&
           (index < setup.model_options || option.name() == "shard-profile");
}

std::string absolute_input(const Inputs& inputs, const std::string& given) {
    const std::string path = inputs.locate(given);
    return is_readable_file(path) ? absolute_path(path) : given;
}

std::string sweep_table(const Setup& setup, const Inputs& inputs) {
    constexpr std::size_t line_bytes = 100;
    std::string text = "\n[" + kernel_option(setup.options, "sweep").name() + "]\n";
    for (const Sweep& sweep : setup.study.sweeps) {
        const bool are_files = setup.options.find(sweep.name)->is_file();
        text += toml_key(sweep.name) + " = [";
        for (std::size_t i = 0; i < sweep.items.size(); ++i) {
            if (i != 0) text += text.size() - text.rfind('\n') > line_bytes ? ",\n    " : ", ";
            text += toml_string(are_files ? absolute_input(inputs, sweep.items[i]) : sweep.items[i]);
        }
        text += "]\n";
    }
    return text;
}

}  // namespace

Config read_config(const TextFile& file, std::string_view model) {
    if (file.text().size() > most_config_bytes) file.fail("a config may have at most 1 MiB");
    return is_warped2_config(file) ? read_warped2_config(file) : Config{read_toml(file, model), {}};
}

std::string dump_config(const Setup& setup, const Inputs& inputs) {
    const Setup defaults(setup.model);
    std::string text = "model = " + toml_string(setup.model->name) + "\n\n";
    for (std::size_t i = 0; i < setup.options.all().size(); ++i) {
        const Option& option = setup.options.all()[i];
        const Option& untouched = defaults.options.all()[i];
        Value value = option.value();
        if (i == setup.model_options && i != 0) text += '\n';
        if (&option == &kernel_option(setup.options, "sweep")) {
            if (setup.study.sweeps.empty()) text += option.name() + " = []\n";
            continue;
        }
        if (weft::to_text(value) == weft::to_text(untouched.value()) && !takes_its_value(untouched))
            text += "# ";
        if (names_an_input(setup, i)) value = absolute_input(inputs, weft::to_text(value));
        text += toml_key(option.name()) + " = " + toml_value(value) + '\n';
    }
    if (!setup.study.sweeps.empty()) text += sweep_table(setup, inputs);
    // Better refused now than when the run is to be repeated.
    read_config(TextFile("--dump-config", text), setup.model->name);
    return text;
}

}  // namespace weft::kernel
