// Picks the command, starts MPI for one that needs ranks, and turns every failure into one message and an
// exit code.
#include <fmt/format.h>

#include <algorithm>
#include <cstdio>
#include <system_error>

#include "kernel/cli/command.hpp"
#include "kernel/core/lps/executor.hpp"
#include "kernel/daemon/process/launcher_advice.hpp"
#include "weft/text.hpp"
#include "weft_libraries.hpp"

namespace weft::kernel {

namespace {

constexpr std::string_view ignore_launcher_flag = "--ignore-launcher";

enum class Needs : std::uint8_t { no_ranks, ranks };

struct Command {
    const char* name;
    const char* about;
    ExitCode (*run)(Invocation&);
    Needs needs = Needs::no_ranks;
};

constexpr std::array commands = {
    Command{"run", "Run a model, here or under mpirun or srun", run_command, Needs::ranks},
    Command{"resume", "Continue a run from its newest whole checkpoint", resume_command, Needs::ranks},
    Command{"ctl", "Look at, checkpoint, pause, continue or stop a live run", ctl_command},
    Command{"models", "List the models", models_command},
    Command{"partition", "Cut a profile into parts, for run --partition", partition_command},
    Command{"topology", "Show where ranks and threads would be pinned", topology_command, Needs::ranks},
    Command{"report", "Write a page on a run or a study, with charts and advice", report_command},
    Command{"analyze", "Find a trace's event chains, critical path and most speed-up", analyze_command},
};

std::string usage(const std::string& program) {
    std::string text = fmt::format("Usage: {} COMMAND [options]\n\nCommands:\n", program);
    for (const Command& entry : commands) text += fmt::format("  {:10} {}\n", entry.name, entry.about);
    return text +
           fmt::format(
               "\n`{0} COMMAND --help` lists a command's options; `{0} --version` gives the version.\n",
               program);
}

// Null if `words` name none.
const Command* command_in(std::span<const std::string> words) {
    for (const Command& entry : commands)
        if (words.size() > 1 && entry.name == words[1]) return &entry;
    return nullptr;
}

[[noreturn]] void answer_without_command(const std::string& program, std::span<const std::string> words) {
    if (words.size() < 2) throw InputError("name a command\n" + usage(program));
    const std::string& name = words[1];
    if (name == "--help" || name == "-h" || name == "help") throw Help{usage(program)};
    if (name == "--version") throw Help{std::string("weft " WEFT_VERSION "\n") + built_without};
    throw InputError("unknown command " + quote(name) + suggestion(name, names_in(commands)));
}

ExitCode dispatch(Invocation& call, std::span<const std::string> words) {
    call.program = words.empty() ? "weft" : words.front().substr(words.front().rfind('/') + 1);
    const Command* const command = command_in(words);
    const bool needs_ranks = command != nullptr && command->needs == Needs::ranks;
    if (!needs_ranks && repeats_task_zero(words)) return ExitCode::finished;
    try {
        if (command == nullptr) answer_without_command(call.program, words);
        call.command = command->name;
        call.about = command->about;
        call.words = words.subspan(2);
        return command->run(call);
    } catch (const Help& help) {
        if (!repeats_task_zero(words)) print(help.text);
        return ExitCode::finished;
    } catch (...) {
        // Other ranks may be waiting in MPI for this one, but not the other tasks of a farm.
        const bool in_farm = std::ranges::any_of(
            words, [](const std::string& word) { return word.starts_with(ignore_launcher_flag); });
        if (needs_ranks && !call.started && !in_farm)
            call.start(Threading::automatic, std::current_exception());
        throw;
    }
}

// For the exception in flight, which the other ranks know nothing of.
ExitCode fail_alone(std::optional<Launch>& launch, ExitCode code) {
    if (!launch) launch.emplace(nullptr);
    launch->log().error(current_failure());
    launch->abort_others(static_cast<int>(code));
    return code;
}

// Logs the exception in flight.
ExitCode report_failure(std::optional<Launch>& launch) {
    try {
        throw;
    } catch (const Refusal& refusal) {
        if (launch->is_root()) launch->log().error(refusal.what());
        return refusal.code;
    } catch (const InputError&) {
        return fail_alone(launch, ExitCode::bad_input);
    } catch (...) {
        return fail_alone(launch, ExitCode::failed);
    }
}

}  // namespace

void Invocation::declare_ignore_launcher(Options& own, const Options& of_models) {
    const std::string name(ignore_launcher_flag.substr(2));
    if (of_models.find(name) == nullptr)
        own.add(name, ignores_launcher, "be one rank without MPI, whatever started this: for a task farm");
}

Launch& Invocation::start(Threading threading, const std::exception_ptr& error) {
    started = true;
    const std::optional<Launcher> launcher = ignores_launcher ? std::nullopt : find_launcher();
    comm::Communicator& ranks =
        launch.emplace(launcher, threading, signals ? &signals->received() : nullptr).ranks();
    agree_on(ranks, [&] {
        if (error) std::rethrow_exception(error);
        if (launcher) check_mpi_size(*launcher, ranks.size());
        confirm(ranks, {{"the version of Weft", WEFT_VERSION}, {"the command", command}});
    });
    return *launch;
}

void print(std::string_view text) {
    if (text.empty()) return;
    if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0)
        throw std::system_error(errno, std::generic_category(), "cannot write to standard output");
}

}  // namespace weft::kernel

int weft::main(int argc, char** argv, const std::vector<Model>& models) {
    using namespace kernel;
    const std::vector<std::string> words(argv, argv + argc);
    Invocation call{models};
    try {
        return static_cast<int>(dispatch(call, words));
    } catch (...) {
        return static_cast<int>(report_failure(call.launch));
    }
}
