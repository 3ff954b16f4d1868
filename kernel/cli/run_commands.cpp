// weft run MODEL and weft resume RUN_DIR: the commands that simulate.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "kernel/cli/command.hpp"
#include "kernel/cli/config.hpp"
#include "kernel/daemon/run/resumption.hpp"
#include "kernel/daemon/run/simulation.hpp"
#include "kernel/daemon/run/study_resumption.hpp"
#include "kernel/daemon/run/study_runner.hpp"
#include "kernel/daemon/study/sweep.hpp"

namespace weft::kernel {

namespace {

constexpr const char* config_help = "options from TOML or warped2's JSON; flags override it";

constexpr const char* resume_footer =
    "The model's options, --seed, --end, --output, --trace, --profile and --checkpoint-every come from the\n"
    "checkpoint. A model's option may be given again only with its old value, or to say where an input\n"
    "file has moved. A study goes on from its journal in the same way, and keeps its --table.";

// Assigns the flags that are among `options`, and returns the rest.
std::vector<Assignment> take_flags(const Options& options, const std::vector<Assignment>& flags) {
    std::vector<Assignment> rest;
    for (const Assignment& flag : flags) {
        if (options.find(flag.name) != nullptr)
            assign(options, {&flag, 1});
        else
            rest.push_back(flag);
    }
    return rest;
}

// Takes over the signals, and starts MPI for the threading that the flags or the config ask for.
Launch& start_run(Invocation& call, Threading by_flags, const std::string& config) {
    call.signals.emplace();
    if (by_flags != Threading::automatic || config.empty()) return call.start(by_flags);
    // The config is not read yet, and may ask for the most. A rank that cannot look must be ready for that.
    const bool may_ask = !is_readable_file(config) ||
                         TextFile(config, read_file(config)).text().find("multiple") != std::string::npos;
    return call.start(may_ask ? Threading::multiple : by_flags);
}

// On rank 0, after a run or a study that was interrupted.
void explain_interruption(Invocation& call, const std::string& folder, const std::string& what) {
    Log& log = call.launch->log();
    if (const char* const signal = call.signals->first()) log.info(fmt::format("received {}", signal));
    log.info(folder.empty() ? "without a --run-dir, there is no checkpoint to resume from"
                            : "`resume " + printable(folder) + "` continues this " + what);
}

ExitCode simulate_and_print(Invocation& call, Setup& setup, Inputs& inputs, Resumption* resumption) {
    Launch& launch = *call.launch;
    if (!setup.settings.run_dir.empty()) ask_for_cpu_time_warning();
    const Summary summary = simulate(launch, setup, inputs, {&call.signals->received(), resumption});
    const bool interrupted = is_interruption(summary.outcome.stop_reason);
    if (launch.is_root()) {
        print(to_text(summary));
        if (interrupted) explain_interruption(call, setup.settings.run_dir, "run");
    }
    return interrupted ? ExitCode::interrupted : ExitCode::finished;
}

ExitCode study_and_print(Invocation& call, Setup& setup, Inputs& inputs, std::span<const Assignment> given,
                         StudyResumption* resumption) {
    Launch& launch = *call.launch;
    if (!setup.settings.run_dir.empty()) ask_for_cpu_time_warning();
    const Study study = run_study(launch, setup, inputs, {given, &call.signals->received(), resumption});
    agree_on(launch.ranks(), [&] {
        if (!launch.is_root()) return;
        print(to_text(study));
        const std::size_t failed = study.failures.size();
        if (study.interruption)
            explain_interruption(call, setup.settings.run_dir, "study");
        else if (failed != 0)
            throw std::runtime_error(fmt::format("{} of {} runs failed", failed, failed + study.finished()));
    });
    return study.interruption ? ExitCode::interrupted : ExitCode::finished;
}

// Both names of each.
std::vector<std::string> repeatable_options(const Options& options) {
    const Option& sweep = kernel_option(options, "sweep");
    const Option& precision = kernel_option(options, "precision");
    return {sweep.name(), sweep.long_name(), precision.name(), precision.long_name()};
}

const Model* find_model(const Models& models, const std::string& name) {
    const auto found = std::ranges::find(models, name, &Model::name);
    return found == models.end() ? nullptr : &*found;
}

// `store` is what has the name.
const Model* stored_model(const Models& models, const std::string& name, const std::string& store) {
    if (const Model* const model = find_model(models, name)) return model;
    throw InputError(store + " is of the model " + quote(name) + ", which this program does not have");
}

ExitCode resume_study(Invocation& call, const std::string& folder, const std::string& config,
                      std::span<const Assignment> flags) {
    Launch& launch = *call.launch;
    Inputs inputs(launch.ranks());
    StudyResumption resumption(launch, folder);
    std::optional<Setup> setup;
    std::vector<Assignment> given;
    agree_on(launch.ranks(), [&] {
        given = resumption.inherit(
            setup.emplace(stored_model(call.models, resumption.journal().header.model, "the study")));
        const std::vector<Assignment> anew = apply_options(launch, *setup, inputs, config, flags);
        resumption.review(*setup, anew, inputs);
        given.insert(given.end(), anew.begin(), anew.end());
    });
    return study_and_print(call, *setup, inputs, given, &resumption);
}

std::string model_names(const Models& models) { return fmt::to_string(fmt::join(names_in(models), ", ")); }

[[noreturn]] void refuse_model(const Models& models, const std::string& name) {
    const std::string nearest = suggestion(name, names_in(models));
    throw InputError("unknown model " + quote(name) +
                     (nearest.empty() ? "; there are: " + model_names(models) : nearest));
}

// Looked for before parsing, as the options depend on it. A program with one model needs no name for it.
const Model* model_among(const Models& models, std::span<const std::string> words) {
    for (const std::string& word : words)
        if (const Model* const model = find_model(models, word)) return model;
    if (models.size() == 1) return &models.front();
    if (!words.empty() && !words.front().starts_with('-')) refuse_model(models, words.front());
    return nullptr;
}

// Only rank 0 can learn a checkpoint's model, and only once MPI has started, so every model's options are
// parsed.
Options options_of_any(const Models& models) {
    Options options;
    for (const Model& model : models) {
        const Setup setup(&model);
        for (std::size_t i = 0; i < setup.model_options; ++i) {
            const Option& option = setup.options.all()[i];
            if (options.find(option.name()) == nullptr)
                options.add({option.name(), option.hint(), "", [](std::string_view) {}, [] { return ""; }});
        }
    }
    return options;
}

}  // namespace

std::vector<Assignment> apply_options(Launch& launch, Setup& setup, Inputs& inputs, const std::string& config,
                                      std::span<const Assignment> flags) {
    confirm(launch.ranks(), {{"the model", setup.model->name}, {"--config", config}});
    Config given;
    if (!config.empty()) {
        given = read_config(inputs.read(config), setup.model->name);
        inputs.also_search(config.substr(0, std::min(config.rfind('/') + 1, config.size())) + '.');
    }
    given.assignments.insert(given.assignments.end(), flags.begin(), flags.end());
    for (const Assignment& assignment : given.assignments)
        if (const Option* const option = setup.options.find(assignment.name);
            assignment.listed && option != nullptr && option->long_name().empty())
            throw InputError(fmt::format("{}: the model's own {} takes one value; the kernel's is kernel-{}",
                                         assignment.origin, assignment.name, assignment.name));
    assign(setup.options, given.assignments);
    const Setup scratch(setup.model);
    setup.study.sweeps = read_sweeps(scratch.options, scratch.model_options, given.assignments);
    launch.log().set_quiet(setup.settings.quiet);
    for (const std::string& note : given.notes) launch.log().info(note);
    return std::move(given.assignments);
}

ExitCode run_command(Invocation& call) {
    std::string config;
    bool dump = false;
    Options own;
    own.add_file("config", config, config_help);
    own.add("dump-config", dump, "print every option as TOML, and do not run");

    const Model* const model = model_among(call.models, call.words);
    Setup setup(model);
    call.declare_ignore_launcher(own, setup.options);
    Syntax syntax{{{"MODEL", "one of: " + model_names(call.models)}}, {{"Options", &own}}};
    if (model == nullptr)
        syntax.footer = "Name a model before --help to see its own options.";
    else
        syntax.groups.push_back({"Options of " + model->name, &setup.options, 0, setup.model_options});
    syntax.groups.push_back({"Kernel options", &setup.options, setup.model_options});
    syntax.repeatable = repeatable_options(setup.options);

    const Arguments arguments = call.parse(syntax);
    const std::string& name = arguments.operands.front();
    if (model == nullptr && name.empty()) throw InputError("name a model: " + model_names(call.models));
    if (!name.empty() && (model == nullptr || name != model->name)) refuse_model(call.models, name);
    const std::vector<Assignment> flags = take_flags(own, arguments.flags);
    assign(setup.options, flags);

    Launch& launch = start_run(call, setup.settings.threading, config);
    Inputs inputs(launch.ranks());
    std::vector<Assignment> given;
    agree_on(launch.ranks(), [&] {
        confirm(launch.ranks(), {{"--dump-config", weft::to_text(dump)}});
        given = apply_options(launch, setup, inputs, config, flags);
        if (dump && launch.is_root()) print(dump_config(setup, inputs));
    });
    if (dump) return ExitCode::finished;
    if (setup.study.asked_by(setup.options).empty()) return simulate_and_print(call, setup, inputs, nullptr);
    return study_and_print(call, setup, inputs, given, nullptr);
}

ExitCode resume_command(Invocation& call) {
    std::string config;
    Options own;
    own.add_file("config", config, config_help);
    Setup kernel(nullptr);
    const Options of_any_model = options_of_any(call.models);
    call.declare_ignore_launcher(own, of_any_model);

    const Arguments arguments =
        call.parse({{{"RUN_DIR", "the --run-dir of the run to continue"}},
                    {{"Options", &own}, {"", &of_any_model}, {"Kernel options", &kernel.options}},
                    resume_footer,
                    {},
                    repeatable_options(kernel.options)});
    const std::string& folder = arguments.operands.front();
    if (folder.empty()) throw InputError("name the run to continue: resume RUN_DIR");
    const std::vector<Assignment> flags = take_flags(own, arguments.flags);
    take_flags(kernel.options, take_flags(of_any_model, flags));
    const std::string& other = kernel.settings.run_dir;
    if (!other.empty() && absolute_path(other) != absolute_path(folder))
        throw InputError("a resumed run stays in its directory; copy that first, and leave --run-dir out");

    Launch& launch = start_run(call, kernel.settings.threading, config);
    if (holds_a_study(launch, folder)) return resume_study(call, folder, config, flags);
    Inputs inputs(launch.ranks());
    Resumption resumption(launch, folder);
    std::optional<Setup> setup;
    agree_on(launch.ranks(), [&] {
        resumption.inherit(
            setup.emplace(stored_model(call.models, resumption.header().model, "the checkpoint")));
        resumption.review(*setup, apply_options(launch, *setup, inputs, config, flags), inputs);
        if (const std::string flag = setup->study.asked_by(setup->options); !flag.empty())
            throw InputError(flag + " makes no sense with resume of a checkpoint, which continues one run");
    });
    return simulate_and_print(call, *setup, inputs, &resumption);
}

}  // namespace weft::kernel
