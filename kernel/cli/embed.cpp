// The `run` command for a program that embeds Weft: values in place of words, and exceptions in place of
// exit codes.
#include "weft/embed.hpp"

#include "kernel/cli/command.hpp"
#include "kernel/core/lps/executor.hpp"
#include "kernel/daemon/run/simulation.hpp"

namespace weft::kernel {

namespace {

RunSummary simulate_embedded(Launch& launch, const Model& model, const std::vector<OptionValue>& options) {
    comm::Communicator& ranks = launch.ranks();
    Inputs inputs(ranks);
    std::optional<Setup> setup;
    agree_on(ranks, [&] {
        setup.emplace(&model);
        setup->settings.quiet = true;
        std::string config;
        std::vector<Assignment> flags;
        for (const auto& [name, text] : options) {
            if (name == "config")
                config = text;
            else
                flags.push_back({name, text});
        }
        apply_options(launch, *setup, inputs, config, flags);
        if (setup->replications != 0)
            throw InputError("--replications is for the command line; call weft::run once for each seed");
    });
    Summary summary = simulate(launch, *setup, inputs, {.embedded = true});
    const Bytes of_root = ranks.wait(ranks.broadcast(comm::to_bytes(summary.wall_seconds)));
    summary.wall_seconds = comm::Reader(of_root).get<double>();
    return {summary.outcome.results, {summary.options.begin(), summary.options.end()}, figures_of(summary)};
}

RunSummary run_embedded(std::unique_ptr<comm::Mpi> mpi, const Model& model,
                        const std::vector<OptionValue>& options) {
    Launch launch(std::move(mpi));
    try {
        return simulate_embedded(launch, model, options);
    } catch (const Refusal& refusal) {
        if (refusal.code == ExitCode::bad_input) throw InputError(refusal.what());
        throw RunError(refusal.what());
    } catch (...) {
        // The other ranks know nothing of this one, and would wait for ever.
        if (launch.ranks().size() > 1) launch.log().error(current_failure());
        launch.abort_others(static_cast<int>(ExitCode::failed));
        throw RunError(current_failure());
    }
}

}  // namespace

}  // namespace weft::kernel

weft::RunSummary weft::run(const Model& model, const std::vector<OptionValue>& options) {
    return kernel::run_embedded(nullptr, model, options);
}

weft::RunSummary weft::detail::run_on_ranks(const void* communicator, const Model& model,
                                            const std::vector<OptionValue>& options) {
    std::unique_ptr<comm::Mpi> mpi;
    try {
        mpi = std::make_unique<comm::Mpi>(comm::Mpi::Borrowed{communicator});
    } catch (const std::invalid_argument& error) {
        throw InputError(error.what());
    }
    return kernel::run_embedded(std::move(mpi), model, options);
}
