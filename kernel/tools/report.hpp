// The report on a run or a study, in three steps: read the figures in its directory or summary, draw advice
// from them, and lay both out as a page. Any thread may call them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "kernel/tools/findings.hpp"

namespace weft::kernel {

// Rows of numbers under a header.
struct NumberTable {
    std::vector<std::string> columns;
    std::vector<std::vector<double>> rows;  // evenly thinned, keeping the first and the last
    std::size_t rows_in_file = 0;
};

// What a run directory says about its run, whether that has ended, is going on or was killed.
struct RunFigures {
    // Counts are cumulative.
    struct Sample {
        double wall_seconds, gvt, committed, processed, rolled_back, window, memory_bytes;
    };
    struct Worker {
        std::size_t rank, worker;
        double busy_seconds, processed, rolled_back;
    };
    struct Flow {
        std::size_t from, to;
        double events;
    };
    struct Cause {
        std::string lp, type;
        double rolled_back;
    };

    bool has_summary = false;
    bool detailed = false;  // the summary is a run directory's, with load, traffic and causes
    std::string model, stop_reason, digest, fingerprint;
    std::size_t ranks = 1;
    double lps = 0, threads = 0, remote = 0;
    Sample total{};  // from the summary, or else the last sample; its memory is the peak
    NamedTexts options, status;

    RunFindings findings;
    std::optional<StudyFindings> study;  // with one, there is nothing below

    std::vector<Sample> samples;
    std::vector<Worker> workers;  // by rank, then worker
    std::vector<Flow> traffic;
    std::vector<Cause> causes;  // worst first
    NumberTable output;         // the --output file
    std::string why_no_output;  // if there was one that cannot be plotted

    std::string option(const std::string& name) const;
    std::vector<double> busy_seconds_by_rank() const;  // the mean of each rank's workers
    bool stopped_early() const {
        return stop_reason == "signal" || stop_reason == "wall_limit" || stop_reason == "request";
    }
    double efficiency() const { return total.processed > 0 ? 1 - total.rolled_back / total.processed : 1; }
};

// Of a run directory or a summary file. Long CSV files are thinned as they are read. Throws an InputError
// that names the file and the cause.
RunFigures read_run_figures(const std::string& path);

// Plain text.
struct Advice {
    std::string finding;
    std::string remedy;
};

// Reads the figures as an experienced user would. Never empty.
std::vector<Advice> advise(const RunFigures& run);

// One HTML page, which runs no script and loads nothing.
std::string report_page(const RunFigures& run);

}  // namespace weft::kernel
