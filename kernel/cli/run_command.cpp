// weft run MODEL [options]
#include <algorithm>

#include "kernel/cli/command.hpp"
#include "kernel/cli/config.hpp"
#include "kernel/run/simulation.hpp"

namespace weft::kernel {

namespace {

class RunCommand final : public Command {
public:
    explicit RunCommand(const Models& models) : models_(models) {
        own_options_.add_file("config", config_, "options from a TOML file; flags override it");
    }

    Syntax syntax(std::span<const std::string> words) override {
        const Model* const model = model_among(words);
        const Setup& setup = setup_.emplace(model);
        Syntax syntax{{{"MODEL", "one of: " + model_names()}}, {{"Options", &own_options_}}};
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
        for (const Assignment& flag : arguments.flags) {
            if (own_options_.find(flag.name) != nullptr)
                assign(own_options_, {&flag, 1});
            else
                flags_.push_back(flag);
        }
        assign(setup_->options, flags_);
        // A config is not read yet, and may ask for the most.
        const bool undecided = setup_->settings.threading == Threading::automatic && !config_.empty();
        return undecided && mentions_multiple() ? Threading::multiple : setup_->settings.threading;
    }

    ExitCode run(Launch& launch) override {
        Inputs inputs(launch.ranks());
        agree_on(launch.ranks(), [&] {
            launch.ranks().wait(
                confirm(launch.ranks(), {{"the model", setup_->model->name}, {"--config", config_}}));
            if (config_.empty()) return;
            assign(setup_->options, read_config(inputs.read(config_), setup_->model->name));
            assign(setup_->options, flags_);
            inputs.also_search(config_.substr(0, std::min(config_.rfind('/') + 1, config_.size())) + '.');
        });
        launch.log().set_quiet(setup_->settings.quiet);
        const Summary summary = simulate(launch, *setup_, inputs);
        if (launch.is_root()) print(to_text(summary));
        return ExitCode::finished;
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

    // A rank that cannot look at the config must be ready for it.
    bool mentions_multiple() const {
        return !is_readable_file(config_) ||
               TextFile(config_, read_file(config_)).text().find("multiple") != std::string::npos;
    }

    const Models& models_;
    Options own_options_;
    std::string config_;
    std::optional<Setup> setup_;
    std::vector<Assignment> flags_;
};

}  // namespace

std::unique_ptr<Command> run_command(const Models& models) { return std::make_unique<RunCommand>(models); }

}  // namespace weft::kernel
