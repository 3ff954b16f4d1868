// The `run` command for a program that embeds Weft: values in place of words, and exceptions in place of
// exit codes.
#include "weft/embed.hpp"

#include "comm/mpi_library.hpp"
#include "kernel/cli/command.hpp"
#include "kernel/core/lps/executor.hpp"
#include "kernel/daemon/process/launcher_advice.hpp"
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
        if (const std::string flag = setup->study.asked_by(setup->options); !flag.empty())
            throw InputError(flag + " is for the command line; call weft::run once for each run");
    });
    Summary summary = simulate(launch, *setup, inputs, {.embedded = true});
    const Bytes of_root = ranks.wait(ranks.broadcast(comm::to_bytes(summary.wall_seconds)));
    summary.wall_seconds = comm::Reader(of_root).get<double>();
    return {summary.outcome.results, {summary.options.begin(), summary.options.end()}, figures_of(summary)};
}

// The program has started MPI itself, and may mean its tasks to run apart, so this is no refusal.
void warn_of_wrong_launcher() {
    const std::optional<Launcher> launcher = find_launcher();
    const int ranks = comm::Mpi::world_size();
    if (launcher && !launcher->fits(ranks)) Log(0).warn(size_mismatch(*launcher, ranks));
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

void weft::detail::check_mpi_header(std::size_t handle_size) {
    if (handle_size != comm::mpi_handle_size())
        throw InputError(
            "this program was compiled with the mpi.h of another MPI than Weft was; build both with the "
            "same");
}

weft::RunSummary weft::detail::run_on_ranks(const void* communicator, const Model& model,
                                            const std::vector<OptionValue>& options) {
    std::unique_ptr<comm::Mpi> mpi;
    try {
        mpi = std::make_unique<comm::Mpi>(comm::Mpi::Borrowed{communicator});
    } catch (const std::invalid_argument& error) {
        throw InputError(error.what());
    }
    kernel::warn_of_wrong_launcher();
    return kernel::run_embedded(std::move(mpi), model, options);
}
