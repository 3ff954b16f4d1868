// weft run MODEL and weft resume RUN_DIR: the commands that simulate.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "kernel/cli/command.hpp"
#include "kernel/cli/config.hpp"
#include "kernel/daemon/run/replications.hpp"
#include "kernel/daemon/run/resumption.hpp"
#include "kernel/daemon/run/simulation.hpp"

namespace weft::kernel {

namespace {

constexpr const char* config_help = "options from TOML or warped2's JSON; flags override it";

constexpr const char* resume_footer =
    "The model's options, --seed, --end, --output, --trace, --profile and --checkpoint-every come from the\n"
    "checkpoint. A model's option may be given again only with its old value, or to say where an input\n"
    "file has moved.";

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

ExitCode simulate_and_print(Invocation& call, Setup& setup, Inputs& inputs, Resumption* resumption) {
    Launch& launch = *call.launch;
    if (!setup.settings.run_dir.empty()) ask_for_cpu_time_warning();
    const Summary summary = simulate(launch, setup, inputs, {&call.signals->received(), resumption});
    const bool interrupted = is_interruption(summary.outcome.stop_reason);
    if (launch.is_root()) {
        if (const char* const signal = call.signals->first(); interrupted && signal != nullptr)
            launch.log().info(fmt::format("received {}", signal));
        print(to_text(summary));
        const std::string& folder = setup.settings.run_dir;
        if (interrupted)
            launch.log().info(folder.empty() ? "without a --run-dir, there is no checkpoint to resume from"
                                             : "`resume " + printable(folder) + "` continues this run");
    }
    return interrupted ? ExitCode::interrupted : ExitCode::finished;
}

const Model* find_model(const Models& models, const std::string& name) {
    const auto found = std::ranges::find(models, name, &Model::name);
    return found == models.end() ? nullptr : &*found;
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
    assign(setup.options, given.assignments);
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
    if (setup.replications == 0) return simulate_and_print(call, setup, inputs, nullptr);
    const Study study = replicate(launch, setup, inputs, given, call.signals->received());
    if (launch.is_root()) print(to_text(study));
    return study.interruption ? ExitCode::interrupted : ExitCode::finished;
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
                    resume_footer});
    const std::string& folder = arguments.operands.front();
    if (folder.empty()) throw InputError("name the run to continue: resume RUN_DIR");
    const std::vector<Assignment> flags = take_flags(own, arguments.flags);
    take_flags(kernel.options, take_flags(of_any_model, flags));
    const std::string& other = kernel.settings.run_dir;
    if (!other.empty() && absolute_path(other) != absolute_path(folder))
        throw InputError("a resumed run stays in its directory; copy that first, and leave --run-dir out");

    Launch& launch = start_run(call, kernel.settings.threading, config);
    Inputs inputs(launch.ranks());
    Resumption resumption(launch, folder);
    std::optional<Setup> setup;
    agree_on(launch.ranks(), [&] {
        const std::string& name = resumption.header().model;
        const Model* const model = find_model(call.models, name);
        if (model == nullptr)
            throw InputError("the checkpoint is of the model " + quote(name) +
                             ", which this program does not have");
        resumption.inherit(setup.emplace(model));
        resumption.review(*setup, apply_options(launch, *setup, inputs, config, flags), inputs);
        if (setup->replications != 0)
            throw InputError("--replications makes no sense with resume, which continues one run");
    });
    return simulate_and_print(call, *setup, inputs, &resumption);
}

}  // namespace weft::kernel
