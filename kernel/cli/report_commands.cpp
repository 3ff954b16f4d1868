// weft report and weft analyze: each reads what a run left behind. Under a launcher, rank 0 does the work.
#include <fmt/core.h>

#include "kernel/base/output_file.hpp"
#include "kernel/cli/command.hpp"
#include "kernel/tools/page.hpp"
#include "kernel/tools/trace_analysis.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

namespace {

// A command whose only argument is a path.
class ReadingCommand final : public Command {
public:
    using Action = void (*)(const std::string& path, Log& log);

    ReadingCommand(Syntax::Operand operand, Action action) : operand_(std::move(operand)), action_(action) {}

    Syntax syntax(std::span<const std::string> /*words*/) override { return {{operand_}, {}}; }

    Threading accept(const Arguments& arguments) override {
        path_ = arguments.operands.front();
        if (path_.empty()) throw InputError(fmt::format("name {}, {}", operand_.name, operand_.help));
        return Threading::funneled;
    }

    ExitCode run(Launch& launch) override {
        agree_on(launch.ranks(), [&] {
            if (launch.is_root()) action_(path_, launch.log());
        });
        return ExitCode::finished;
    }

private:
    Syntax::Operand operand_;
    Action action_;
    std::string path_;
};

void write_report(const std::string& folder, Log& /*log*/) {
    const std::string page = report_page(read_run_figures(folder));
    const std::string path = folder + (folder.ends_with('/') ? "" : "/") + "report.html";
    OutputFile::check(path);
    OutputFile file(path);
    file.write(page);
    file.close();
    print(printable(path) + '\n');
}

void print_analysis(const std::string& trace, Log& log) {
    const TraceAnalysis analysis = analyze_trace(trace);
    if (analysis.missing_causes > 0)
        log.warn(
            fmt::format("the trace lacks {} of the events that its rows were sent by, so the critical path "
                        "may be longer",
                        analysis.missing_causes));
    print(analysis_text(analysis));
}

}  // namespace

std::unique_ptr<Command> report_command(const Models& /*models*/) {
    return std::make_unique<ReadingCommand>(Syntax::Operand{"RUN_DIR", "a directory from `run --run-dir`"},
                                            write_report);
}

std::unique_ptr<Command> analyze_command(const Models& /*models*/) {
    return std::make_unique<ReadingCommand>(
        Syntax::Operand{"TRACE", "a CSV file of sLP,sTS,rLP,rTS, from `run --trace`"}, print_analysis);
}

}  // namespace weft::kernel
