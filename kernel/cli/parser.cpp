// Parses a command's words with CLI11.
#include <CLI/CLI.hpp>

#include <algorithm>

#include "kernel/cli/command.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

namespace {

constexpr std::size_t help_column = 34;

std::string spellings(const Syntax& syntax, const std::string& name) {
    for (const auto& [long_name, letter] : syntax.short_flags)
        if (long_name == name) return std::string{'-', letter} + ",--" + name;
    return "--" + name;
}

// A group without a title is left out of the help.
void declare(CLI::App& app, const Syntax& syntax, const std::string& group, const Option& option,
             const std::string& name, std::vector<Assignment>& flags) {
    const std::string shown = to_text(option.value());
    const bool repeatable = std::ranges::find(syntax.repeatable, name) != syntax.repeatable.end();
    const auto store = [&flags, name, repeatable](const CLI::results_t& values) {
        for (std::size_t i = repeatable ? 0 : values.size() - 1; i < values.size(); ++i)
            flags.push_back({name, values[i]});
        return true;
    };
    const bool flag = option.hint().empty();
    const std::string help = option.help() + (flag || shown.empty() ? "" : " [" + shown + "]");
    CLI::Option* const added = app.add_option(spellings(syntax, name), store, help);
    added->group(group)->type_name(option.hint());
    added->multi_option_policy(repeatable ? CLI::MultiOptionPolicy::TakeAll
                                          : CLI::MultiOptionPolicy::TakeLast);
    if (flag) added->expected(0);
}

// Looked for first, since CLI11 would take an unknown option's value for an operand.
void refuse_unknown(const CLI::App& app, const std::vector<std::string>& known) {
    const std::vector<std::string> extras = app.remaining();
    for (const std::string& word : extras) {
        if (!word.starts_with('-') || word == "--") continue;
        const std::string name = word.substr(0, word.find('='));
        const std::size_t dashes = std::min(name.find_first_not_of('-'), name.size());
        throw InputError("unknown option " + printable(name) + suggestion(name.substr(dashes), known, "--"));
    }
    for (const std::string& word : extras)
        if (word != "--") throw InputError("unexpected argument " + quote(word));
}

}  // namespace

Arguments Invocation::parse(const Syntax& syntax) const {
    Arguments arguments;
    CLI::App app(about, program + ' ' + command);
    app.allow_extras()->footer(syntax.footer);
    app.get_formatter()->column_width(help_column);
    arguments.operands.resize(syntax.operands.size());
    for (std::size_t i = 0; i < syntax.operands.size(); ++i)
        app.add_option(syntax.operands[i].name, arguments.operands[i], syntax.operands[i].help)
            ->type_name("");
    std::vector<std::string> known;
    for (const Syntax::Group& group : syntax.groups) {
        for (std::size_t i = group.first; i < std::min(group.last, group.options->all().size()); ++i) {
            const Option& option = group.options->all()[i];
            for (const std::string* name : {&option.name(), &option.long_name()}) {
                if (name->empty() || std::ranges::find(known, *name) != known.end()) continue;
                declare(app, syntax, name == &option.name() ? group.title : "", option, *name,
                        arguments.flags);
                known.push_back(*name);
            }
        }
    }
    try {
        app.parse(std::vector<std::string>(words.rbegin(), words.rend()));
    } catch (const CLI::CallForHelp&) {
        throw Help{app.help()};
    } catch (const CLI::ParseError& error) {
        throw InputError(printable(error.what()));
    }
    refuse_unknown(app, known);
    return arguments;
}

}  // namespace weft::kernel
