#include "weft/options.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>

namespace weft {

namespace {

template <class Number>
std::optional<Number> read_all(std::string_view text) {
    if (text.starts_with('+')) text.remove_prefix(1);
    Number value{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size()) return {};
    return value;
}

// Also takes a whole number written as a real, such as 1e6, while a double holds it exactly.
template <class Integer>
Integer parse_integer(std::string_view text, Integer least, Integer most) {
    std::optional<Integer> value = read_all<Integer>(text);
    const std::optional<double> real = read_all<double>(text);
    if (!value && real && *real >= 0 && *real < 0x1p53 && *real == std::floor(*real))
        value = static_cast<Integer>(*real);
    if (!value || *value < least || *value > most)
        throw InputError(fmt::format("expected a whole number from {} to {}", least, most));
    return *value;
}

}  // namespace

bool detail::parse_flag(std::string_view text) {
    if (text != "true" && text != "false") throw InputError("expected true or false");
    return text == "true";
}

double detail::parse_real(std::string_view text) {
    const std::optional<double> value = read_all<double>(text);
    if (!value || !std::isfinite(*value)) throw InputError("expected a finite number");
    return *value + 0.0;
}

std::int64_t detail::parse_signed(std::string_view text, std::int64_t least, std::int64_t most) {
    return parse_integer(text, least, most);
}

std::uint64_t detail::parse_unsigned(std::string_view text, std::uint64_t most) {
    return parse_integer(text, std::uint64_t{0}, most);
}

Option::Option(std::string name, std::string hint, std::string help, Parse parse, Show show)
    : name_(std::move(name)),
      hint_(std::move(hint)),
      help_(std::move(help)),
      parse_(std::move(parse)),
      show_(std::move(show)) {}

Option& Option::at_least(double bound) {
    bounds_.push_back({[bound](double value) { return value >= bound; }, fmt::format("at least {}", bound)});
    return *this;
}

Option& Option::above(double bound) {
    bounds_.push_back({[bound](double value) { return value > bound; }, fmt::format("above {}", bound)});
    return *this;
}

Option& Option::at_most(double bound) {
    bounds_.push_back({[bound](double value) { return value <= bound; }, fmt::format("at most {}", bound)});
    return *this;
}

void Option::set(std::string_view text) const {
    parse_(text);
    const Value now = value();
    if (std::holds_alternative<std::string>(now)) return;
    for (const Bound& bound : bounds_)
        if (!bound.holds(to_number(now))) throw InputError("must be " + bound.wording);
}

Option& Options::add(std::string name, bool& variable, std::string help) {
    return add({std::move(name), "", std::move(help),
                [&variable](std::string_view text) { variable = detail::parse_flag(text); },
                [&variable] { return variable; }});
}

Option& Options::add(std::string name, double& variable, std::string help) {
    return add({std::move(name), "X", std::move(help),
                [&variable](std::string_view text) { variable = detail::parse_real(text); },
                [&variable] { return variable; }});
}

namespace {

Option text_option(std::string name, std::string hint, std::string& variable, std::string help) {
    return {std::move(name), std::move(hint), std::move(help),
            [&variable](std::string_view text) { variable = text; }, [&variable] { return variable; }};
}

}  // namespace

Option& Options::add(std::string name, std::string& variable, std::string help) {
    return add(text_option(std::move(name), "TEXT", variable, std::move(help)));
}

Option& Options::add_file(std::string name, std::string& path, std::string help) {
    return add(text_option(std::move(name), "FILE", path, std::move(help)));
}

Option& Options::add_choice(std::string name, std::vector<std::string> names, std::string help,
                            std::function<void(std::size_t)> store, std::function<std::size_t()> load) {
    std::string hint = fmt::format("{}", fmt::join(names, "|"));
    const auto parse = [names, store = std::move(store)](std::string_view text) {
        const auto found = std::find(names.begin(), names.end(), text);
        if (found == names.end()) throw InputError(fmt::format("expected one of {}", fmt::join(names, ", ")));
        store(static_cast<std::size_t>(found - names.begin()));
    };
    const auto show = [names = std::move(names), load = std::move(load)] { return names.at(load()); };
    return add({std::move(name), std::move(hint), std::move(help), parse, show});
}

Option& Options::add(Option option) {
    if (find(option.name()) != nullptr)
        throw std::logic_error("the option --" + option.name() +
                               " is declared twice, or is one of Weft's own");
    return options_.emplace_back(std::move(option));
}

Option& Options::add_giving_way(Option option) {
    option.long_name_ = "kernel-" + option.name_;
    while (find(option.long_name_) != nullptr) option.long_name_.insert(0, "kernel-");
    if (find(option.name_) != nullptr) option.name_ = option.long_name_;
    return add(std::move(option));
}

const Option* Options::find(std::string_view name) const {
    for (const Option& option : options_)
        if (option.name() == name || (!name.empty() && option.long_name() == name)) return &option;
    return nullptr;
}

}  // namespace weft
