// What the tests of the combat, dragonfly and epidemic models share.
#pragma once

#include <unistd.h>

#include <cstdio>
#include <filesystem>
#include <fstream>
#include <string>
#include <utility>
#include <vector>

#include "support/catch.hpp"
#include "support/harness.hpp"
#include "weft/builder.hpp"

namespace study {

using Options = std::vector<std::pair<std::string, std::string>>;

inline weft::kernel::Settings until(weft::Time end) {
    weft::kernel::Settings settings;
    settings.end = end;
    settings.output = "kept in memory by the harness";
    return settings;
}

struct Run : weft::test::Run {
    double operator[](const std::string& name) const { return weft::to_number(outcome.results.at(name)); }
};

inline Run run(const weft::Model& model, const Options& options, weft::Time end) {
    Run done{weft::test::run_sequentially(weft::test::configured(model, options), until(end))};
    REQUIRE(done.outcome.failure.empty());
    return done;
}

inline void check_layouts(const weft::Model& model, const Options& options, weft::Time end) {
    const std::string expected = run(model, options, end).result();
    for (const auto& [ranks, threads] : {std::pair{1, 2U}, {2, 2U}, {3, 1U}}) {
        CAPTURE(ranks, threads);
        const auto parallel = weft::test::run_in_parallel(weft::test::configured(model, options),
                                                          {.ranks = ranks, .threads = threads}, until(end));
        CHECK(parallel.result() == expected);
        CHECK(parallel.outcome.counters.rolled_back_events > 0);
    }
}

// The model needs a lookahead.
inline void check_engines(const weft::Model& model, const Options& options, weft::Time end) {
    const std::string expected = run(model, options, end).result();
    const weft::test::Build build = weft::test::configured(model, options);
    weft::kernel::Settings settings = until(end);
    settings.sync = weft::kernel::Sync::check;
    CHECK(weft::test::run_sequentially(build, settings).result() == expected);
    settings.sync = weft::kernel::Sync::conservative;
    CHECK(weft::test::run_in_parallel(build, {.ranks = 2, .threads = 2}, settings).result() == expected);
}

// The message of the InputError that `action` throws; empty if it throws none.
template <class Action>
std::string refusal(Action action) {
    try {
        action();
    } catch (const weft::InputError& error) {
        return error.what();
    }
    return "";
}

inline std::string refusal(const weft::Model& model, const Options& options) {
    return refusal([&] { run(model, options, 1); });
}

// A file that holds `text` while the object lives. A process has one at a time.
struct ScratchFile {
    explicit ScratchFile(const std::string& text) { std::ofstream(path) << text; }
    ScratchFile(const ScratchFile&) = delete;
    ScratchFile& operator=(const ScratchFile&) = delete;
    ~ScratchFile() { std::remove(path.c_str()); }

    std::string path = std::filesystem::temp_directory_path() / ("weft-study-" + std::to_string(getpid()));
};

// `text` after one to three small edits.
inline std::string mutated(std::string text, weft::Random& random) {
    const std::vector<std::string> pieces{"",  ",",   "\n",    " ",    "-", "0",  "9",
                                          ".", "nan", "1e308", "\xFF", "#", "\"", "4294967296"};
    for (auto edits = 1 + random.below(3); edits > 0; --edits) {
        const auto at = random.below(text.size());
        const auto length = random.below(4);
        text.replace(at, length, pieces[random.below(pieces.size())]);
    }
    return text;
}

}  // namespace study
