// The options that turn a run into a study: many runs, over seeds and over values of other options.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "weft/options.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

// Rank 0 holds the results of them all.
inline constexpr std::uint32_t most_runs = 1'000'000;

// The values that one option takes in turn.
struct Sweep {
    enum class Target : std::uint8_t { model, end, warmup, seed };

    std::string name;
    Target target = Target::model;
    std::vector<std::string> items;  // values and ranges, as they were typed
    std::vector<std::string> texts;  // each value, for the option to parse
    std::vector<Value> values;       // and as the option then has it
};

// One item of a sweep's list, in which a bare comma would end it.
inline std::string escape_commas(std::string_view item) {
    std::string text;
    for (const char letter : item) text += letter == ',' ? std::string("\\,") : std::string(1, letter);
    return text;
}

// As --sweep takes it.
inline std::string sweep_text(const Sweep& sweep) {
    std::string text = sweep.name;
    for (std::size_t i = 0; i < sweep.items.size(); ++i)
        text += (i == 0 ? '=' : ',') + escape_commas(sweep.items[i]);
    return text;
}

// The widest half of a confidence interval that will do.
struct Precision {
    double width = 0;
    bool in_percent = false;  // of the mean

    std::string text() const { return to_text(width) + (in_percent ? "%" : ""); }
};

// The kernel's option that is --NAME unless the model has taken that.
inline const Option& kernel_option(const Options& options, const std::string& name) {
    std::string long_name = "kernel-" + name;
    for (const Option* found = nullptr; (found = options.find(long_name)) != nullptr;
         long_name.insert(0, "kernel-"))
        if (found->long_name() == long_name) return *found;
    return *options.find(name);
}

inline std::string kernel_flag(const Options& options, const std::string& name) {
    return "--" + kernel_option(options, name).name();
}

struct StudyOptions {
    std::uint32_t replications = 0;
    std::uint32_t max_replications = 0;           // zero for auto
    std::vector<Sweep> sweeps;                    // from read_sweeps(), which needs all assignments at once
    std::map<std::string, Precision> precisions;  // by result

    // The flag that asks for a study; empty for one plain run.
    std::string asked_by(const Options& options) const {
        if (replications != 0) return "--replications";
        if (!sweeps.empty()) return kernel_flag(options, "sweep");
        return precisions.empty() ? "" : kernel_flag(options, "precision");
    }

    void declare(Options& options) {
        options
            .add("replications", replications,
                 "run this many seeds from --seed on, and give each result's mean; 0 for one plain run")
            .at_most(most_runs);
        options.add_giving_way({"sweep", "NAME=A,B,C",
                                "run with each value of an option, or of FIRST:LAST:STEP; repeat for a grid",
                                [](std::string_view) {}, [this] { return sweeps_text(); }});
        options.add_giving_way(
            {"precision", "RESULT=X|X%",
             "add replications until the result's 95% interval is within +/- X; repeatable",
             [this](std::string_view text) { add_precisions(text); }, [this] { return precisions_text(); }});
        const auto parse_most = [this](std::string_view text) {
            max_replications =
                text == "auto" ? 0 : static_cast<std::uint32_t>(detail::parse_signed(text, 2, most_runs));
        };
        options.add_giving_way(
            {"max-replications", "auto|N", "the most that a precision may take at one point; auto is 1000",
             parse_most, [this] {
                 return max_replications == 0 ? Value("auto") : Value(std::uint64_t{max_replications});
             }});
    }

private:
    std::string sweeps_text() const {
        std::string text;
        for (const Sweep& sweep : sweeps) text += (text.empty() ? "" : " ") + sweep_text(sweep);
        return text;
    }

    std::string precisions_text() const {
        std::string text;
        for (const auto& [name, precision] : precisions)
            text += (text.empty() ? "" : ",") + name + '=' + precision.text();
        return text;
    }

    // An empty text takes back those before it.
    void add_precisions(std::string_view text) {
        if (text.empty()) precisions.clear();
        while (!text.empty()) {
            const std::size_t equals = text.find('=');
            if (equals == std::string_view::npos || trim(text.substr(0, equals)).empty())
                throw InputError("expected RESULT=X or RESULT=X%, such as delay_mean=1%");
            const std::size_t end = std::min(text.find(',', equals), text.size());
            std::string_view width = trim(text.substr(equals + 1, end - equals - 1));
            const bool in_percent = width.ends_with('%');
            if (in_percent) width.remove_suffix(1);
            const Precision precision{detail::parse_real(trim(width)), in_percent};
            if (precision.width <= 0) throw InputError("the width must be above 0");
            precisions[std::string(trim(text.substr(0, equals)))] = precision;
            text.remove_prefix(std::min(end + 1, text.size()));
        }
    }
};

}  // namespace weft::kernel
