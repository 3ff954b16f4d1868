// What `run` and `resume` share: --config, signals, and the printed summary with its exit code.
#pragma once

#include "kernel/cli/command.hpp"
#include "kernel/daemon/process/signals.hpp"
#include "kernel/daemon/run/simulation.hpp"

namespace weft::kernel {

// Assigns the file `config`, if there is one, and then the flags, and returns both. Call it on every rank,
// inside agree_on().
std::vector<Assignment> apply_options(Launch& launch, Setup& setup, Inputs& inputs, const std::string& config,
                                      std::span<const Assignment> flags);

class SimulatingCommand : public Command {
protected:
    SimulatingCommand() {
        own_options_.add_file("config", config_, "options from TOML or warped2's JSON; flags override it");
    }

    Options& own_options() { return own_options_; }

    // After prepare().
    const std::atomic<bool>& signalled() const { return signals_->received(); }

    // Takes the command's own options out of the flags, and returns the rest.
    const std::vector<Assignment>& keep_flags(const Arguments& arguments);

    // Takes over the signals. Returns how threads will call MPI, given what the flags say.
    Threading prepare(Threading by_flags);

    // Assigns the config and then the flags, and returns both. Call it inside agree_on().
    std::vector<Assignment> configure(Launch& launch, Setup& setup, Inputs& inputs) const;

    ExitCode simulate_and_print(Launch& launch, Setup& setup, Inputs& inputs, Resumption* resumption) const;

private:
    Options own_options_;
    std::string config_;
    std::vector<Assignment> flags_;
    std::optional<Signals> signals_;
};

}  // namespace weft::kernel
