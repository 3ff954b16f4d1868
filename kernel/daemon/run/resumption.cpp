#include "kernel/daemon/run/resumption.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cctype>

namespace weft::kernel {

namespace {

// An option that gives way is known by the name that does not depend on the model.
std::pair<std::string, std::string> name_and_text(const Option& option) {
    return {option.long_name().empty() ? option.name() : option.long_name(), weft::to_text(option.value())};
}

bool is_one_of(const std::string& name, std::initializer_list<std::string_view> names) {
    return std::find(names.begin(), names.end(), name) != names.end();
}

bool is_continued_file(const std::string& name) {
    return is_one_of(name,
                     {"output", "trace", "profile", "kernel-table-dir", "kernel-series", "kernel-per-lp"});
}

// These are chosen when a run begins, and then stay.
bool is_settled(const std::string& name) { return is_one_of(name, {"kernel-warmup", "kernel-series-every"}); }

// Of a list of types, the sizes alone.
std::string without_names(const std::string& types) {
    std::string sizes;
    for (std::size_t colon = 0; (colon = types.find(':', colon + 1)) != std::string::npos;)
        if (std::isdigit(static_cast<unsigned char>(types[colon + 1])) != 0)
            sizes += types.substr(colon, types.find(' ', colon) - colon);
    return sizes.empty() ? types : sizes;
}

}  // namespace

CheckpointHeader header_for(const Setup& setup, const Blueprint& model, std::vector<InputMark> inputs) {
    CheckpointHeader header;
    header.model = setup.model->name;
    header.shape = shape_of(model);
    header.inputs = std::move(inputs);
    for (std::size_t i = 0; i < setup.options.all().size(); ++i) {
        auto [name, text] = name_and_text(setup.options.all()[i]);
        if (i < setup.model_options)
            header.model_options.emplace_back(name, text);
        else if (is_continued_file(name))
            header.run_options.emplace_back(name, text.empty() ? text : absolute_path(text));
        else if (is_settled(name) || is_one_of(name, {"seed", "end", "checkpoint-every"}))
            header.run_options.emplace_back(name, text);
    }
    return header;
}

Resumption::Resumption(Launch& launch, std::string folder) : folder_(std::move(folder)) {
    comm::Communicator& ranks = launch.ranks();
    const auto warn = launch.log().warner();
    agree_on(ranks, [&] {
        if (launch.is_root()) directory_.emplace(folder_, warn);
    });
    ChosenCheckpoint chosen = choose_checkpoint(ranks, directory_ ? &*directory_ : nullptr, warn);
    header_ = std::move(chosen.header);
    reader_ = std::move(chosen.reader);
    if (launch.is_root() && header_.version == 1)
        launch.log().info(
            "this checkpoint has format 1, so the fingerprint will leave out any output from before it");
}

std::optional<Block> Resumption::next_block() {
    try {
        return reader_ ? reader_->next() : std::nullopt;
    } catch (const DamagedCheckpoint& damage) {
        throw InputError(std::string("the checkpoint changed while it was read: ") + damage.what());
    }
}

void Resumption::inherit(Setup& setup) {
    for (const NamedValues* values : {&header_.model_options, &header_.run_options}) {
        for (const auto& [name, text] : *values) {
            const Option* const option = setup.options.find(name);
            if (option == nullptr)
                throw InputError("the model has changed since the checkpoint: it has no --" +
                                 printable(name));
            // A default need not be a value that the option accepts.
            const Assignment stored{name, text, "the checkpoint"};
            if (name_and_text(*option).second != text) assign(setup.options, {&stored, 1});
        }
    }
    for (const Option& option : setup.options.all()) inherited_.push_back(name_and_text(option));
}

void Resumption::review(Setup& setup, std::span<const Assignment> given, Inputs& inputs) const {
    for (std::size_t i = 0; i < inherited_.size(); ++i) {
        const Option& option = setup.options.all()[i];
        const auto& [name, was] = inherited_[i];
        const std::string now = name_and_text(option).second;
        const bool of_model = i < setup.model_options;
        const bool is_path = option.is_file() || (!of_model && is_continued_file(name));
        if (now == was || (is_path && !now.empty() && !was.empty())) continue;
        if (!of_model && is_settled(name) && now == "auto") {
            option.set(was);
            continue;
        }
        // The series is in every checkpoint, and its file is written anew at each end.
        if (!of_model && name == "kernel-series") continue;
        if (of_model || name == "seed" || is_settled(name))
            throw InputError(fmt::format("--{} was {} and cannot become {}: a resume continues the same run",
                                         option.name(), quote(was), quote(now)));
        if (is_continued_file(name))
            throw InputError(fmt::format("--{0} covers a run from its start, and this one began {1} it",
                                         option.name(), was.empty() ? "without" : "with"));
    }
    setup.settings.run_dir = folder_;

    for (const InputMark& input : header_.inputs) {
        const bool named_again = std::any_of(given.begin(), given.end(), [&](const Assignment& assignment) {
            return assignment.text == input.given;
        });
        if (!named_again || !is_readable_file(inputs.locate(input.given)))
            inputs.relocate(input.given, input.path);
    }
}

void Resumption::check_input(std::size_t index, const InputMark& input) const {
    if (index >= header_.inputs.size())
        throw InputError("the model has changed since the checkpoint: it did not read " +
                         printable(input.path));
    const InputMark& stored = header_.inputs[index];
    if (input.size == stored.size && input.hash == stored.hash) return;
    throw InputError(fmt::format("the input {} has changed since the checkpoint{}", printable(input.path),
                                 input.path == stored.path ? "" : ", when it was " + printable(stored.path)));
}

void Resumption::check_model(const Blueprint& model, std::size_t inputs, Time end) const {
    if (inputs < header_.inputs.size())
        throw InputError("the model has changed since the checkpoint: it no longer reads " +
                         printable(header_.inputs[inputs].path));
    for (const auto& [name, now] : shape_of(model))
        for (const auto& [stored_name, was] : header_.shape)
            if (name == stored_name && now != was &&
                !(model.adopts_revision && name.ends_with("types") &&
                  without_names(now) == without_names(was)))
                throw InputError(
                    fmt::format("the model has changed since the checkpoint, in its {}: '{}' is now '{}'",
                                name, printable(was), printable(now)));
    if (const auto now = statistics_of(model); !header_.statistics.empty() && now != header_.statistics)
        throw InputError(fmt::format(
            "the model has changed since the checkpoint, in its statistics: '{}' is now '{}'",
            printable(fmt::to_string(fmt::join(header_.statistics, ", "))), fmt::join(now, ", ")));
    const RunTotals& totals = header_.position.totals;
    if (totals.counters.committed_events != 0 && end <= totals.last_event)
        throw InputError(
            fmt::format("the run has already passed --end {}: it has committed an event at time {}", end,
                        totals.last_event));
}

}  // namespace weft::kernel
