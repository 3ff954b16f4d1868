#include "kernel/cli/simulating.hpp"

#include "kernel/cli/config.hpp"

namespace weft::kernel {

std::vector<Assignment> apply_options(Launch& launch, Setup& setup, Inputs& inputs, const std::string& config,
                                      std::span<const Assignment> flags) {
    confirm(launch.ranks(), {{"the model", setup.model->name}, {"--config", config}});
    Translation given;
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

const std::vector<Assignment>& SimulatingCommand::keep_flags(const Arguments& arguments) {
    for (const Assignment& flag : arguments.flags) {
        if (own_options_.find(flag.name) != nullptr)
            assign(own_options_, {&flag, 1});
        else
            flags_.push_back(flag);
    }
    return flags_;
}

Threading SimulatingCommand::prepare(Threading by_flags) {
    signals_.emplace();
    if (by_flags != Threading::automatic || config_.empty()) return by_flags;
    // The config is not read yet, and may ask for the most. A rank that cannot look must be ready for that.
    const bool may_ask = !is_readable_file(config_) ||
                         TextFile(config_, read_file(config_)).text().find("multiple") != std::string::npos;
    return may_ask ? Threading::multiple : by_flags;
}

std::vector<Assignment> SimulatingCommand::configure(Launch& launch, Setup& setup, Inputs& inputs) const {
    return apply_options(launch, setup, inputs, config_, flags_);
}

ExitCode SimulatingCommand::simulate_and_print(Launch& launch, Setup& setup, Inputs& inputs,
                                               Resumption* resumption) const {
    const Summary summary = simulate(launch, setup, inputs, {&signals_->received(), resumption});
    const bool interrupted = is_interruption(summary.outcome.stop_reason);
    if (launch.is_root()) {
        print(to_text(summary));
        const std::string& folder = setup.settings.run_dir;
        if (interrupted)
            launch.log().info(folder.empty() ? "without a --run-dir, there is no checkpoint to resume from"
                                             : "`resume " + printable(folder) + "` continues this run");
    }
    return interrupted ? ExitCode::interrupted : ExitCode::finished;
}

}  // namespace weft::kernel
