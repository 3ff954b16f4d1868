// Picks the command, starts MPI if a launcher is there, and turns every failure into one message
// and an exit code.
#include <fmt/core.h>

#include <cstdio>
#include <system_error>

#include "kernel/cli/parser.hpp"
#include "kernel/core/lps/executor.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

namespace {

struct CommandEntry {
    const char* name;
    const char* about;
    std::unique_ptr<Command> (*make)(const Models&);
};

constexpr std::array commands = {
    CommandEntry{"run", "Run a model, here or under mpirun or srun", run_command},
    CommandEntry{"resume", "Continue a run from its newest whole checkpoint", resume_command},
    CommandEntry{"ctl", "Look at, checkpoint, pause, continue or stop a live run", ctl_command},
    CommandEntry{"models", "List the models", models_command},
    CommandEntry{"partition", "Cut a profile into parts, for run --partition", partition_command},
    CommandEntry{"topology", "Show where ranks and threads would be pinned", topology_command},
    CommandEntry{"report", "Write RUN_DIR/report.html, with charts and advice", report_command},
    CommandEntry{"analyze", "Find a trace's event chains, critical path and most speed-up", analyze_command},
};

// The command line, understood as far as it can be before MPI starts.
struct Request {
    std::string name;
    std::unique_ptr<Command> command;
    std::string reply;  // help or the version, in place of a command
    Threading threading = Threading::automatic;
};

std::string usage(const std::string& program) {
    std::string text = fmt::format("Usage: {} COMMAND [options]\n\nCommands:\n", program);
    for (const CommandEntry& entry : commands) text += fmt::format("  {:10} {}\n", entry.name, entry.about);
    return text +
           fmt::format(
               "\n`{0} COMMAND --help` lists a command's options; `{0} --version` gives the version.\n",
               program);
}

Request understand(std::span<const std::string> words, const Models& models) {
    const std::string program = words.empty() ? "weft" : words.front().substr(words.front().rfind('/') + 1);
    if (words.size() < 2) throw InputError("name a command\n" + usage(program));
    Request request{words[1], nullptr, {}};
    if (request.name == "--help" || request.name == "-h" || request.name == "help")
        request.reply = usage(program);
    if (request.name == "--version") request.reply = "weft " WEFT_VERSION "\n";
    if (!request.reply.empty()) return request;

    std::vector<std::string> known;
    for (const CommandEntry& entry : commands) {
        known.emplace_back(entry.name);
        if (entry.name != request.name) continue;
        request.command = entry.make(models);
        const auto parsed = parse(program + ' ' + entry.name, entry.about,
                                  request.command->syntax(words.subspan(2)), words.subspan(2));
        if (const auto* help = std::get_if<Help>(&parsed))
            request.reply = help->text;
        else
            request.threading = request.command->accept(std::get<Arguments>(parsed));
        return request;
    }
    throw InputError("unknown command " + quote(request.name) + suggestion(request.name, known));
}

// For the exception in flight, which the other ranks know nothing of.
ExitCode fail_alone(Launch& launch, ExitCode code) {
    launch.log().error(current_failure());
    launch.abort_others(static_cast<int>(code));
    return code;
}

ExitCode serve(Launch& launch, const Request& request, const std::exception_ptr& misunderstanding) {
    try {
        agree_on(launch.ranks(), [&] {
            if (misunderstanding) std::rethrow_exception(misunderstanding);
            const NamedValues facts = {{"the version of Weft", WEFT_VERSION},
                                       {"the command", request.reply.empty() ? request.name : "--help"}};
            confirm(launch.ranks(), facts);
        });
        if (request.reply.empty()) return request.command->run(launch);
        if (launch.is_root()) print(request.reply);
        return ExitCode::finished;
    } catch (const Refusal& refusal) {
        if (launch.is_root()) launch.log().error(refusal.what());
        return refusal.code;
    } catch (const InputError&) {
        return fail_alone(launch, ExitCode::bad_input);
    } catch (...) {
        return fail_alone(launch, ExitCode::failed);
    }
}

}  // namespace

void print(std::string_view text) {
    if (text.empty()) return;
    if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0)
        throw std::system_error(errno, std::generic_category(), "cannot write to standard output");
}

}  // namespace weft::kernel

int weft::main(int argc, char** argv, const std::vector<Model>& models) {
    using namespace kernel;
    Request request;
    std::exception_ptr misunderstanding;
    try {
        request = understand(std::vector<std::string>(argv, argv + argc), models);
    } catch (...) {
        misunderstanding = std::current_exception();
    }
    try {
        Launch launch(request.threading);
        return static_cast<int>(serve(launch, request, misunderstanding));
    } catch (const std::exception& error) {
        Log(0).error(error.what());
        return static_cast<int>(ExitCode::bad_input);
    }
}
