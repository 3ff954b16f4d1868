// A command of the program, such as `run`. A new one is one file, and one line in main.cpp.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "kernel/base/assignment.hpp"
#include "kernel/daemon/inputs/agreement.hpp"
#include "kernel/daemon/process/launch.hpp"
#include "weft/model.hpp"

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
};

// What the user typed after the command's name. A missing operand is empty.
struct Arguments {
    std::vector<std::string> operands;
    std::vector<Assignment> flags;
};

class Command {
public:
    Command() = default;
    Command(const Command&) = delete;
    Command& operator=(const Command&) = delete;
    virtual ~Command() = default;

    // `words` are those that will be parsed, for a command whose options depend on them.
    virtual Syntax syntax(std::span<const std::string> words) = 0;

    // Before MPI starts, so it may throw but not talk to other ranks. Returns how threads will call MPI.
    virtual Threading accept(const Arguments& arguments) = 0;

    // On every rank. It throws as simulate() does.
    virtual ExitCode run(Launch& launch) = 0;
};

using Models = std::vector<Model>;

std::unique_ptr<Command> run_command(const Models& models);
std::unique_ptr<Command> resume_command(const Models& models);
std::unique_ptr<Command> ctl_command(const Models& models);
std::unique_ptr<Command> models_command(const Models& models);
std::unique_ptr<Command> partition_command(const Models& models);
std::unique_ptr<Command> report_command(const Models& models);
std::unique_ptr<Command> analyze_command(const Models& models);
std::unique_ptr<Command> topology_command(const Models& models);

// Writes to standard output, and throws if it cannot.
void print(std::string_view text);

}  // namespace weft::kernel
