#include "support/reference_on_weft.hpp"

#include <cstdlib>

#include "support/reference/nodes.hpp"
#include "weft/weft.hpp"

namespace weft::test {

namespace {

struct WeftApi {
    using Context = weft::Context;
    using Undo = weft::Undo;
    using Timer = weft::Timer;
    using Priority = weft::Priority;

    // Not every CPU traps a division by zero, so all ways end in abort().
    [[noreturn, gnu::noinline]] __attribute__((no_sanitize("undefined"))) static void crash(
        reference::Crash how) {
        volatile int number = 7;
        const volatile int zero = 0;
        const volatile int* const volatile nowhere = nullptr;
        if (how == reference::Crash::divide_by_zero) number = number / zero;
        if (how == reference::Crash::read_null) number = *nowhere;
        std::abort();
    }
};

std::string hash_name(std::size_t lp) { return "hash" + std::to_string(lp); }

template <class Base, bool Answers>
struct AdaptedLp : Base {
    using Events = reference::AllEvents<weft::Events>;
    using Queries =
        std::conditional_t<Answers, weft::Events<reference::Question, reference::Survey>, weft::Events<>>;

    void finish(Results& results, const View& view) const {
        results.max(hash_name(view.self()), this->final_hash());
    }
};

reference::Outcome::Reason reason_of(const kernel::Outcome& outcome) {
    using Reason = reference::Outcome::Reason;
    if (!outcome.failure.empty()) return Reason::failure;
    if (outcome.stop_reason == kernel::StopReason::end_time) return Reason::end_time;
    if (outcome.stop_reason == kernel::StopReason::no_events) return Reason::no_events;
    if (outcome.stop_reason == kernel::StopReason::model) return Reason::stop;
    throw std::logic_error("the run was interrupted");
}

// The line in which `text` first departs from `other`, with its number.
std::string first_other_line(const std::string& text, const std::string& other) {
    const auto at = std::mismatch(text.begin(), text.end(), other.begin(), other.end()).first;
    const auto first = std::find(std::make_reverse_iterator(at), text.rend(), '\n').base();
    return "line " + std::to_string(1 + std::count(text.begin(), first, '\n')) + " \"" +
           std::string(first, std::find(at, text.end(), '\n')) + "\"";
}

}  // namespace

Build build_of(const reference::Recipe& recipe) {
    return [recipe](Builder& builder) {
        builder.share(recipe);
        builder.lookahead(recipe.lookahead);
        builder.default_end(recipe.end);
        for (const reference::LpKind& kind : recipe.lps)
            reference::with_node_type<WeftApi>(kind.state, [&]<class Base>() {
                if constexpr (!requires { typename Base::Memo; })
                    if (kind.answers) return void(builder.add<AdaptedLp<Base, true>>(1));
                builder.add<AdaptedLp<Base, false>>(1);
            });
    };
}

reference::Outcome outcome_of(const Run& run) {
    const kernel::Outcome& given = run.outcome;
    reference::Outcome outcome{reason_of(given), given.gvt, given.counters.committed_events,
                               run.output,       0,         {}};
    if (given.failure.empty()) {
        for (std::size_t lp = 0; lp < given.results.size(); ++lp)
            outcome.hashes.push_back(std::get<std::uint64_t>(given.results.at(hash_name(lp))));
        return outcome;
    }
    const std::string_view before_time = " at time ";
    const std::size_t time = given.failure.find(before_time);
    if (!given.failure.starts_with("LP ") || time == std::string::npos) throw std::logic_error(given.failure);
    outcome.failed_lp = std::stoul(given.failure.substr(3));
    outcome.time = std::strtod(&given.failure[time + before_time.size()], nullptr);
    return outcome;
}

std::string differences(const reference::Outcome& expected, const reference::Outcome& actual) {
    static constexpr std::array reasons{"end time", "no events", "stop", "failure"};
    std::string text;
    const auto note = [&text](const std::string& part, const std::string& wanted, const std::string& got) {
        if (wanted != got) text += part + ": " + got + ", but the reference has " + wanted + "\n";
    };
    note("reason", reasons.at(static_cast<std::size_t>(expected.reason)),
         reasons.at(static_cast<std::size_t>(actual.reason)));
    note("time", to_text(expected.time), to_text(actual.time));
    // Final events after a failure may have run. Only this count shows them.
    if (expected.reason != reference::Outcome::Reason::failure)
        note("events", std::to_string(expected.events), std::to_string(actual.events));
    note("failed LP", std::to_string(expected.failed_lp), std::to_string(actual.failed_lp));
    if (expected.output != actual.output)
        text += "output: " + first_other_line(actual.output, expected.output) + ", but the reference has " +
                first_other_line(expected.output, actual.output) + "\n";
    note("finished LPs", std::to_string(expected.hashes.size()), std::to_string(actual.hashes.size()));
    const auto other = std::ranges::mismatch(expected.hashes, actual.hashes).in1;
    if (other != expected.hashes.end())
        text +=
            "hashes: the first to differ is LP " + std::to_string(other - expected.hashes.begin()) + "'s\n";
    return text;
}

}  // namespace weft::test
