// weft resume RUN_DIR [options]
#include <algorithm>

#include "kernel/cli/simulating.hpp"
#include "kernel/daemon/run/resumption.hpp"

namespace weft::kernel {

namespace {

constexpr const char* resume_footer =
    "The model's options, --seed, --end, --output, --trace, --profile and --checkpoint-every come from the\n"
    "checkpoint. A model's option may be given again only with its old value, or to say where an input\n"
    "file has moved.";

class ResumeCommand final : public SimulatingCommand {
public:
    // Only rank 0 can learn the model, and only once MPI has started, so every model's options are parsed.
    explicit ResumeCommand(const Models& models) : models_(models) {
        for (const Model& model : models) {
            const Setup setup(&model);
            for (std::size_t i = 0; i < setup.model_options; ++i) {
                const Option& option = setup.options.all()[i];
                if (of_any_model_.find(option.name()) == nullptr)
                    of_any_model_.add(
                        {option.name(), option.hint(), "", [](std::string_view) {}, [] { return ""; }});
            }
        }
    }

    Syntax syntax(std::span<const std::string> /*words*/) override {
        return {{{"RUN_DIR", "the --run-dir of the run to continue"}},
                {{"Options", &own_options()}, {"Kernel options", &kernel_.options}, {"", &of_any_model_}},
                resume_footer};
    }

    Threading accept(const Arguments& arguments) override {
        folder_ = arguments.operands.front();
        if (folder_.empty()) throw InputError("name the run to continue: resume RUN_DIR");
        for (const Assignment& flag : keep_flags(arguments))
            if (kernel_.options.find(flag.name) != nullptr) assign(kernel_.options, {&flag, 1});
        const std::string& other = kernel_.settings.run_dir;
        if (!other.empty() && absolute_path(other) != absolute_path(folder_))
            throw InputError(
                "a resumed run stays in its directory; copy that first, and leave --run-dir out");
        return prepare(kernel_.settings.threading);
    }

    ExitCode run(Launch& launch) override {
        Inputs inputs(launch.ranks());
        Resumption resumption(launch, folder_);
        std::optional<Setup> setup;
        agree_on(launch.ranks(), [&] {
            setup.emplace(&model_named(resumption.header().model));
            resumption.inherit(*setup);
            resumption.review(*setup, configure(launch, *setup, inputs), inputs);
            if (setup->replications != 0)
                throw InputError("--replications makes no sense with resume, which continues one run");
        });
        return simulate_and_print(launch, *setup, inputs, &resumption);
    }

private:
    const Model& model_named(const std::string& name) const {
        for (const Model& model : models_)
            if (model.name == name) return model;
        throw InputError("the checkpoint is of the model " + quote(name) +
                         ", which this program does not have");
    }

    const Models& models_;
    Setup kernel_{nullptr};
    Options of_any_model_;
    std::string folder_;
};

}  // namespace

std::unique_ptr<Command> resume_command(const Models& models) {
    return std::make_unique<ResumeCommand>(models);
}

}  // namespace weft::kernel
