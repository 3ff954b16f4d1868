// weft report and weft analyze: each reads what a run left behind.
#include <fmt/format.h>

#include "kernel/base/whole_file.hpp"
#include "kernel/cli/command.hpp"
#include "kernel/daemon/inputs/inputs.hpp"
#include "kernel/tools/report.hpp"
#include "kernel/tools/trace_analysis.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

namespace {

// For a command whose only argument is a path.
std::string parse_path(const Invocation& call, const Syntax::Operand& operand) {
    std::string path = call.parse({{operand}, {}}).operands.front();
    if (path.empty()) throw InputError(fmt::format("name {}, {}", operand.name, operand.help));
    return path;
}

// A summary's page is not plain NAME.html, which may well be a file of the user's.
std::string page_path(const std::string& source) {
    if (!is_readable_file(source)) return source + (source.ends_with('/') ? "" : "/") + "report.html";
    return source.substr(0, source.ends_with(".json") ? source.rfind('.') : source.size()) + ".report.html";
}

}  // namespace

ExitCode report_command(Invocation& call) {
    const std::string source =
        parse_path(call, {"RUN_DIR", "a directory from `run --run-dir`, or a file from `run --summary`"});
    const std::string path = page_path(source);
    write_whole_file(path, report_page(read_run_figures(source)));
    print(printable(path) + '\n');
    return ExitCode::finished;
}

ExitCode analyze_command(Invocation& call) {
    const std::string trace =
        parse_path(call, {"TRACE", "a CSV file of sLP,sTS,rLP,rTS, from `run --trace`"});
    const TraceAnalysis analysis = analyze_trace(trace);
    if (analysis.missing_causes > 0)
        Log(0).warn(fmt::format(
            "the trace lacks {} of the events that its rows were sent by, so the critical path may be longer",
            analysis.missing_causes));
    print(analysis.text);
    return ExitCode::finished;
}

}  // namespace weft::kernel
