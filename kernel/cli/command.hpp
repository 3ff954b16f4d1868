// The commands of the program, such as `run`. A new one is a function, and one line in main.cpp. Main
// thread only.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "kernel/base/assignment.hpp"
#include "kernel/daemon/inputs/agreement.hpp"
#include "kernel/daemon/inputs/inputs.hpp"
#include "kernel/daemon/process/launch.hpp"
#include "kernel/daemon/process/signals.hpp"
#include "kernel/daemon/run/setup.hpp"

namespace weft::kernel {

// What a command accepts, for parsing and for --help.
struct Syntax {
    struct Operand {
        std::string name;
        std::string help;
    };
    struct Group {
        std::string title;
        const Options* options;
        std::size_t first = 0;
        std::size_t last = ~std::size_t{0};
    };

    std::vector<Operand> operands;
    std::vector<Group> groups;
    std::string footer{};
    std::vector<std::pair<std::string, char>> short_flags{};  // an option's name, and its letter
    std::vector<std::string> repeatable{};  // the options of which every value counts, and not just the last
};

// What the user typed after the command's name. A missing operand is empty.
struct Arguments {
    std::vector<std::string> operands;
    std::vector<Assignment> flags;
};

// Thrown to answer with help or the version, in place of running a command.
struct Help {
    std::string text;
};

using Models = std::vector<Model>;

// One call of the program. Until a command calls start() there is no MPI, so it may throw but not talk to
// other ranks. From there it runs on every rank, and throws as simulate() does. A command that needs no
// ranks never calls it.
struct Invocation {
    const Models& models;
    std::string program{};
    std::string command{};
    std::string about{};
    std::span<const std::string> words{};  // after the command's name

    bool ignores_launcher = false;

    std::optional<Signals> signals{};  // first, so that it outlives MPI
    bool started = false;              // even if MPI then failed to, and there is no launch
    std::optional<Launch> launch{};

    // Throws Help, or an InputError for bad usage.
    Arguments parse(const Syntax& syntax) const;

    // Adds --ignore-launcher to a command's `own` options, unless `of_models` has one of that name.
    void declare_ignore_launcher(Options& own, const Options& of_models = {});

    // Starts MPI if a launcher has started other tasks, for threads that will call it as `threading` says.
    // Throws a Refusal on all ranks if they are not the launcher's tasks, if they have different commands,
    // or if one brings an `error`.
    Launch& start(Threading threading, const std::exception_ptr& error = nullptr);
};

ExitCode run_command(Invocation& call);
ExitCode resume_command(Invocation& call);
ExitCode ctl_command(Invocation& call);
ExitCode models_command(Invocation& call);
ExitCode partition_command(Invocation& call);
ExitCode report_command(Invocation& call);
ExitCode analyze_command(Invocation& call);
ExitCode topology_command(Invocation& call);

// Assigns the file `config`, if there is one, and then the flags, and returns both. Call it on every rank,
// inside agree_on().
std::vector<Assignment> apply_options(Launch& launch, Setup& setup, Inputs& inputs, const std::string& config,
                                      std::span<const Assignment> flags);

// Writes to standard output, and throws if it cannot.
void print(std::string_view text);

}  // namespace weft::kernel
