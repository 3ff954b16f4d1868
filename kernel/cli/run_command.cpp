// weft run MODEL [options]
#include "kernel/cli/config.hpp"
#include "kernel/cli/simulating.hpp"
#include "kernel/daemon/run/replications.hpp"

namespace weft::kernel {

namespace {

class RunCommand final : public SimulatingCommand {
public:
    explicit RunCommand(const Models& models) : models_(models) {
        own_options().add("dump-config", dump_, "print every option as TOML, and do not run");
    }

    Syntax syntax(std::span<const std::string> words) override {
        const Model* const model = model_among(words);
        const Setup& setup = setup_.emplace(model);
        Syntax syntax{{{"MODEL", "one of: " + model_names()}}, {{"Options", &own_options()}}};
        if (model == nullptr)
            syntax.footer = "Name a model before --help to see its own options.";
        else
            syntax.groups.push_back({"Options of " + model->name, &setup.options, 0, setup.model_options});
        syntax.groups.push_back({"Kernel options", &setup.options, setup.model_options});
        return syntax;
    }

    Threading accept(const Arguments& arguments) override {
        const std::string& name = arguments.operands.front();
        if (setup_->model == nullptr && name.empty()) throw InputError("name a model: " + model_names());
        if (!name.empty() && (setup_->model == nullptr || name != setup_->model->name)) refuse_model(name);
        assign(setup_->options, keep_flags(arguments));
        return prepare(setup_->settings.threading);
    }

    ExitCode run(Launch& launch) override {
        Inputs inputs(launch.ranks());
        std::vector<Assignment> given;
        agree_on(launch.ranks(), [&] {
            confirm(launch.ranks(), {{"--dump-config", weft::to_text(dump_)}});
            given = configure(launch, *setup_, inputs);
            if (dump_ && launch.is_root()) print(dump_config(*setup_, inputs));
        });
        if (dump_) return ExitCode::finished;
        if (setup_->replications == 0) return simulate_and_print(launch, *setup_, inputs, nullptr);
        const Study study = replicate(launch, *setup_, inputs, given, signalled());
        if (launch.is_root()) print(to_text(study));
        return study.interruption ? ExitCode::interrupted : ExitCode::finished;
    }

private:
    // A program with one model needs no name for it.
    const Model* model_among(std::span<const std::string> words) const {
        for (const std::string& word : words)
            for (const Model& model : models_)
                if (model.name == word) return &model;
        if (models_.size() == 1) return &models_.front();
        if (!words.empty() && !words.front().starts_with('-')) refuse_model(words.front());
        return nullptr;
    }

    [[noreturn]] void refuse_model(const std::string& name) const {
        std::vector<std::string> known;
        for (const Model& model : models_) known.push_back(model.name);
        const std::string nearest = suggestion(name, known);
        throw InputError("unknown model " + quote(name) +
                         (nearest.empty() ? "; there are: " + model_names() : nearest));
    }

    std::string model_names() const {
        std::string names;
        for (const Model& model : models_) names += (names.empty() ? "" : ", ") + model.name;
        return names;
    }

    const Models& models_;
    std::optional<Setup> setup_;
    bool dump_ = false;
};

}  // namespace

std::unique_ptr<Command> run_command(const Models& models) { return std::make_unique<RunCommand>(models); }

}  // namespace weft::kernel
