// Declared options. One declaration gives an option its flag, its config key, its help and its
// entry in the summary. The variable holds the default, and must outlive the declaration.
#pragma once

#include <deque>
#include <functional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "weft/types.hpp"

namespace weft {

class Option {
public:
    using Parse = std::function<void(std::string_view)>;
    using Show = std::function<Value()>;

    // `parse` stores a value, or throws an InputError that says what is expected.
    Option(std::string name, std::string hint, std::string help, Parse parse, Show show);

    // Bounds for a number.
    Option& at_least(double bound);
    Option& above(double bound);
    Option& at_most(double bound);
    Option& between(double low, double high) { return at_least(low).at_most(high); }

    // Throws an InputError with the cause alone; the caller knows where the text came from.
    void set(std::string_view text) const;

    Value value() const { return show_(); }
    const std::string& name() const { return name_; }
    const std::string& hint() const { return hint_; }  // such as N, FILE or a|b|c; empty for a flag
    const std::string& help() const { return help_; }
    bool is_file() const { return hint_ == "FILE"; }

    // For one of the kernel's that gives way to a model's, the name that always reaches it; otherwise empty.
    const std::string& long_name() const { return long_name_; }

private:
    friend class Options;

    struct Bound {
        std::function<bool(double)> holds;
        std::string wording;
    };

    std::string name_;
    std::string long_name_;
    std::string hint_;
    std::string help_;
    Parse parse_;
    Show show_;
    std::vector<Bound> bounds_;
};

namespace detail {
// Each reads the whole text or throws an InputError.
bool parse_flag(std::string_view text);
double parse_real(std::string_view text);
std::int64_t parse_signed(std::string_view text, std::int64_t least, std::int64_t most);
std::uint64_t parse_unsigned(std::string_view text, std::uint64_t most);
}  // namespace detail

class Options {
public:
    Option& add(std::string name, bool& variable, std::string help);
    Option& add(std::string name, double& variable, std::string help);
    Option& add(std::string name, std::string& variable, std::string help);

    template <std::integral Integer>
    Option& add(std::string name, Integer& variable, std::string help) {
        using Limits = std::numeric_limits<Integer>;
        using Widest = std::conditional_t<Limits::is_signed, std::int64_t, std::uint64_t>;
        const auto parse = [&variable](std::string_view text) {
            if constexpr (Limits::is_signed)
                variable = static_cast<Integer>(detail::parse_signed(text, Limits::min(), Limits::max()));
            else
                variable = static_cast<Integer>(detail::parse_unsigned(text, Limits::max()));
        };
        return add({std::move(name), "N", std::move(help), parse, [&variable] { return Widest{variable}; }});
    }

    // One of a few names. They stand in the order of the enumerators, which count from zero.
    template <class Enum>
        requires std::is_enum_v<Enum>
    Option& add(std::string name, Enum& variable, std::vector<std::string> names, std::string help) {
        return add_choice(
            std::move(name), std::move(names), std::move(help),
            [&variable](std::size_t index) { variable = static_cast<Enum>(index); },
            [&variable] { return static_cast<std::size_t>(variable); });
    }

    // The path of a file. For a model's input, what counts is the file's content, not its path.
    Option& add_file(std::string name, std::string& path, std::string help);

    Option& add(Option option);

    // For the kernel, whose newer options a model may have had first. Such a one is also --kernel-NAME, and
    // only that if its name is taken.
    Option& add_giving_way(Option option);

    // Null if there is none of that name.
    const Option* find(std::string_view name) const;
    const std::deque<Option>& all() const { return options_; }

private:
    Option& add_choice(std::string name, std::vector<std::string> names, std::string help,
                       std::function<void(std::size_t)> store, std::function<std::size_t()> load);

    std::deque<Option> options_;
};

}  // namespace weft
