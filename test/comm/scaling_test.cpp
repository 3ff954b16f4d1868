// What a rank pays for the size of the job, in the simulated network. docs/scaling.md has the table.
#include <cmath>
#include <iostream>

#include "support/catch.hpp"
#include "support/harness.hpp"
#include "weft/weft.hpp"

namespace weft::test {
namespace {

constexpr LpId ring_lps_per_rank = 16;

// PHOLD on a ring. A hop is no longer than a rank's block, so a rank has two peers however many ranks there
// are.
struct RingCell {
    struct Hop {};

    static void start(Context& ctx) {
        for (int event = 0; event < 4; ++event) handle({}, ctx);
    }

    static void handle(const Hop& hop, Context& ctx) {
        const auto step = static_cast<LpId>(ctx.random().below(2 * ring_lps_per_rank + 1));
        const LpId to = (ctx.self() + ctx.lp_count() + step - ring_lps_per_rank) % ctx.lp_count();
        ctx.send(to, 0.5 + ctx.random().exponential(0.5), hop);
    }
};

struct RankCost {
    int ranks;
    double rounds;
    double control_messages;
    double buffered;
    double memory;

    double per_round() const { return control_messages / rounds; }
};

// One mean delay.
constexpr Time ring_window = 1;

// Without a window, the rank finds its own.
RankCost cost_at(int ranks, std::optional<Time> window) {
    const Build build = [ranks](Builder& builder) {
        builder.add<RingCell>(std::uint64_t{ring_lps_per_rank} * ranks);
    };
    kernel::Settings settings;
    settings.end = 20;
    settings.window = window;
    // An arena would show one slab, whatever was in it.
    settings.allocator = numa::Allocator::system;
    const Run run = run_in_parallel(build, {.ranks = ranks}, settings);
    REQUIRE(run.result() == run_sequentially(build, settings).result());
    REQUIRE(run.most_buffered > 0);
    return {ranks, static_cast<double>(run.outcome.counters.gvt_rounds),
            static_cast<double>(run.most_control_messages), static_cast<double>(run.most_buffered),
            static_cast<double>(run.most_memory)};
}

void check_growth(const RankCost& few, const RankCost& many) {
    const double by_log = std::log2(many.ranks) / std::log2(few.ranks);
    // A wave costs log2(ranks) messages. A round repeats it until the latest message of the whole job is
    // in, and the latest of many is later than the latest of few.
    constexpr double more_waves = 1.5;
    CHECK(many.rounds <= by_log * few.rounds);
    CHECK(many.control_messages <= more_waves * by_log * few.control_messages);
    CHECK(many.per_round() <= more_waves * by_log * few.per_round());
    CHECK(many.buffered <= by_log * few.buffered);
    // The worst of many ranks is worse than the worst of few, but none holds anything for each of the others.
    CHECK(many.memory <= 2 * few.memory);
    CHECK(few.memory < static_cast<double>(numa::slab_bytes) / 4);
}

RankCost print_row(const RankCost& cost) {
    std::cout << cost.ranks << " ranks: " << cost.rounds << " GVT rounds; per rank " << cost.control_messages
              << " control messages (" << cost.per_round() << " a round), " << cost.buffered
              << " bytes of buffers, " << cost.memory / 1024 << " KiB of memory\n";
    return cost;
}

TEST_CASE("a rank's costs grow no faster than the log of the rank count") {
    check_growth(cost_at(4, {}), cost_at(64, {}));
    check_growth(cost_at(4, ring_window), cost_at(64, ring_window));
}

TEST_CASE("the scaling table, up to 1,024 ranks", "[.scaling]") {
    const RankCost few = print_row(cost_at(4, {}));
    const RankCost more = print_row(cost_at(64, {}));
    check_growth(few, more);
    check_growth(more, print_row(cost_at(1024, {})));
}

}  // namespace
}  // namespace weft::test
