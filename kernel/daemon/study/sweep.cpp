#include "kernel/daemon/study/sweep.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "kernel/daemon/study/range.hpp"

namespace weft::kernel {

namespace {

std::vector<std::string> split_items(std::string_view list) {
    std::vector<std::string> items(1);
    for (std::size_t i = 0; i < list.size(); ++i) {
        if (list[i] == ',')
            items.emplace_back();
        else
            items.back() += list[list.substr(i, 2) == "\\," ? ++i : i];
    }
    for (std::string& item : items) item = std::string(trim(item));
    return items;
}

class SweepReader {
public:
    SweepReader(const Options& options, std::size_t model_options) : options_(options) {
        for (std::size_t i = 0; i < model_options; ++i)
            targets_[options.all()[i].name()] = Sweep::Target::model;
        targets_["end"] = Sweep::Target::end;
        targets_["seed"] = Sweep::Target::seed;
        targets_[kernel_option(options, "warmup").name()] = Sweep::Target::warmup;
    }

    Sweep read(std::string_view text) const {
        const std::size_t equals = text.find('=');
        std::string_view name = trim(text.substr(0, equals));
        if (name.starts_with("--")) name.remove_prefix(2);
        if (equals == std::string_view::npos || name.empty())
            throw InputError("expected NAME=A,B,C or NAME=FIRST:LAST:STEP");
        const Option& option = find(name);
        if (trim(text.substr(equals + 1)).empty()) throw InputError("the sweep has no values");
        Sweep sweep{option.name(), targets_.at(option.name()), split_items(text.substr(equals + 1)), {}, {}};
        for (const std::string& item : sweep.items) add_item(sweep, option, item);
        std::set<std::string> seen;
        for (const Value& value : sweep.values)
            if (!seen.insert(to_text(value)).second)
                throw InputError("it has the value " + quote(to_text(value)) + " twice");
        return sweep;
    }

private:
    const Option& find(std::string_view name) const {
        const Option* const option = options_.find(name);
        if (option != nullptr && targets_.contains(option->name())) return *option;
        if (option != nullptr)
            throw InputError(
                fmt::format("--{} cannot change a run's results; sweep the model's options, end, seed or {}",
                            option->name(), kernel_option(options_, "warmup").name()));
        std::vector<std::string> names;
        names.reserve(targets_.size());
        for (const auto& [known, target] : targets_) names.push_back(known);
        throw InputError("unknown option " + quote(name) + suggestion(name, names));
    }

    static void add_value(Sweep& sweep, const Option& option, const std::string& text) {
        try {
            option.set(text);
        } catch (const InputError& error) {
            throw InputError(fmt::format("{} {}: {}", option.name(), quote(text), error.what()));
        }
        sweep.texts.push_back(text);
        sweep.values.push_back(option.value());
    }

    // What the option takes as it is, such as a path, is never a range.
    static void add_item(Sweep& sweep, const Option& option, const std::string& item) {
        if (item.empty()) throw InputError("one of its values is empty");
        try {
            add_value(sweep, option, item);
        } catch (const InputError&) {
            const auto range =
                expand_range(item, most_runs - std::min<std::size_t>(sweep.texts.size(), most_runs));
            if (!range) throw;
            for (const std::string& text : *range) add_value(sweep, option, text);
        }
    }

    const Options& options_;
    std::map<std::string, Sweep::Target> targets_;
};

}  // namespace

std::vector<Sweep> read_sweeps(const Options& scratch, std::size_t model_options,
                               std::span<const Assignment> given) {
    const SweepReader reader(scratch, model_options);
    const Option* const sweep_option = &kernel_option(scratch, "sweep");
    std::vector<Sweep> sweeps;
    std::set<std::string> in_config;
    std::set<std::string> by_flags;
    std::set<std::string> pinned;
    for (const Assignment& assignment : given) {
        const Option* const option = scratch.find(assignment.name);
        const bool is_flag = assignment.origin.empty();
        if (option != sweep_option) {
            if (is_flag) pinned.insert(option->name());
            continue;
        }
        try {
            Sweep sweep = reader.read(assignment.text);
            if (!(is_flag ? by_flags : in_config).insert(sweep.name).second)
                throw InputError(sweep.name + " is swept twice; give all its values in one list");
            const auto earlier = std::ranges::find(sweeps, sweep.name, &Sweep::name);
            (earlier == sweeps.end() ? sweeps.emplace_back() : *earlier) = std::move(sweep);
        } catch (const InputError& error) {
            throw InputError(assignment.complaint(error.what()));
        }
    }
    std::erase_if(sweeps, [&](const Sweep& sweep) {
        return pinned.contains(sweep.name) && !by_flags.contains(sweep.name);
    });
    return sweeps;
}

}  // namespace weft::kernel
