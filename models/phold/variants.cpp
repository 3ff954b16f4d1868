#include "models/phold/variants.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>

namespace phold {
namespace {

using Distribution = Variants::Distribution;
using Imbalance = Variants::Imbalance;
using std::chrono::nanoseconds;

// Charades starts the heavy block at LP 2,165 of 131,072, out of line with the processes' ranges.
constexpr double heavy_offset = 2165.0 / 131072;
// Charades' heavy events cost ten times the others.
constexpr int heavy_factor = 10;
// Without --work an event costs only the kernel's time, which is of the order of 100 ns.
constexpr nanoseconds bare_event{100};
// A Poisson draw takes time in proportion to its mean.
constexpr std::uint32_t largest_poisson_mean = 10'000;

constexpr weft::Histogram delays("delay");

// Keeps the CPU busy. Nothing of the clock reaches the LP's state, so the result cannot depend on it.
void spin(nanoseconds work) {
    if (work == nanoseconds::zero()) return;
    const auto until = std::chrono::steady_clock::now() + work;
    while (std::chrono::steady_clock::now() < until) {
    }
}

struct Workload : Basics, Variants {
    // What an LP does with an event.
    struct Habit {
        nanoseconds work;
        double remote;
    };

    Habit ordinary{nanoseconds(work), remote};
    Habit heavy = ordinary;
    weft::LpRange heavy_block;
    std::uint32_t rows = columns == 0 ? 0 : lps / columns;
    // An exponential of this mean, rounded down, has the mean reach - 1.
    double reach_scale = reach == 1 ? 0 : 1 / weft::log(reach / (reach - 1.0));

    Workload(const Basics& basics, const Variants& variants) : Basics(basics), Variants(variants) {
        heavy_block.count = std::max<weft::LpId>(std::llround(heavy_share * lps), 1);
        heavy_block.first = std::min<weft::LpId>(heavy_offset * lps, lps - heavy_block.count);
        if (imbalance == Imbalance::work || imbalance == Imbalance::combo) {
            heavy.work = heavy_factor * (work == 0 ? bare_event : ordinary.work);
            if (heavy_work != 0) heavy.work = nanoseconds(heavy_work);
        }
        if (greedy()) heavy.remote = remote / 2;
    }

    bool greedy() const { return imbalance == Imbalance::event || imbalance == Imbalance::combo; }

    weft::Time next_delay(weft::Context& ctx) const {
        const weft::Time drawn = draw_delay(ctx.random());
        if (record_delays) ctx.record(delays, drawn);
        return drawn;
    }

    weft::Time draw_delay(weft::Random& random) const {
        const double rest = mean - lookahead;
        if (delay == Distribution::uniform) return lookahead + random.uniform(0, 2 * rest);
        if (delay == Distribution::poisson) return lookahead + random.poisson(rest);
        return lookahead + random.exponential(rest);
    }

    // At least 1, with the mean `reach`.
    std::uint64_t draw_steps(weft::Random& random) const {
        if (receiver == Distribution::uniform) return 1 + random.below(2 * reach - 1);
        if (receiver == Distribution::poisson) return 1 + random.poisson(reach - 1);
        return 1 + static_cast<std::uint64_t>(random.exponential(reach_scale));
    }

    std::uint64_t draw_receiver(weft::LpId from, weft::Random& random) const {
        if (columns == 0) return random.below(lps);
        const std::uint64_t steps = draw_steps(random);
        const bool forwards = random.chance(0.5);
        const auto move = [&](std::uint64_t at, std::uint64_t size) {
            return (forwards ? at + steps : at + size - steps % size) % size;
        };
        const std::uint64_t x = from % columns;
        const std::uint64_t y = from / columns;
        return random.chance(0.5) ? y * columns + move(x, columns) : move(y, rows) * columns + x;
    }

    // On the torus, the shorter way round.
    std::uint32_t distance(weft::LpId from, weft::LpId to) const {
        const auto apart = [](std::uint32_t a, std::uint32_t b, std::uint32_t size) {
            const std::uint32_t direct = std::max(a, b) - std::min(a, b);
            return std::min(direct, size - direct);
        };
        return apart(from % columns, to % columns, columns) + apart(from / columns, to / columns, rows);
    }
};

// It draws in the same order as the basic form's LP, so work alone leaves the result as it is.
struct VariantCell {
    struct Ping {};
    std::uint64_t seen = 0;
    std::uint64_t distance = 0;  // that those events came

    static void start(weft::Context& ctx) {
        const auto& load = ctx.shared<Workload>();
        for (std::uint32_t i = 0; i < load.start_events; ++i)
            ctx.send(ctx.self(), load.next_delay(ctx), Ping{});
    }

    void handle(const Ping& ping, weft::Context& ctx) {
        const auto& load = ctx.shared<Workload>();
        const auto& habit = load.heavy_block.contains(ctx.self()) ? load.heavy : load.ordinary;
        spin(habit.work);
        ++seen;
        if (load.columns != 0) distance += load.distance(ctx.sender(), ctx.self());
        weft::Random& random = ctx.random();
        const auto to = random.chance(habit.remote) ? load.draw_receiver(ctx.self(), random) : ctx.self();
        ctx.send(to, load.next_delay(ctx), ping);
    }

    void finish(weft::Results& results, const weft::View& view) const {
        const auto& load = view.shared<Workload>();
        results.add("events", seen);
        results.max("most_events_at_one_lp", seen);
        if (load.greedy() && load.heavy_block.contains(view.self())) results.add("heavy_block_events", seen);
        if (load.columns != 0) results.mean("mean_distance", distance, seen);
    }
};

// The basic form and one record, with no other variant's branches: the difference in time is the record's.
struct RecordingCell {
    struct Ping {};
    std::uint64_t seen = 0;

    static void start(weft::Context& ctx) {
        const auto& basics = ctx.shared<Basics>();
        for (std::uint32_t i = 0; i < basics.start_events; ++i) send(ctx.self(), basics, ctx);
    }

    void handle(const Ping& /*ping*/, weft::Context& ctx) {
        const auto& basics = ctx.shared<Basics>();
        ++seen;
        send(ctx.random().chance(basics.remote) ? ctx.random().below(basics.lps) : ctx.self(), basics, ctx);
    }

    void finish(weft::Results& results) const {
        results.add("events", seen);
        results.max("most_events_at_one_lp", seen);
    }

    static void send(std::uint64_t to, const Basics& basics, weft::Context& ctx) {
        const weft::Time delay = basics.lookahead + ctx.random().exponential(basics.mean - basics.lookahead);
        ctx.send(to, delay, Ping{});
        ctx.record(delays, delay);
    }
};

}  // namespace

void Variants::declare(weft::Options& options) {
    const std::vector<std::string> distributions{"exponential", "uniform", "poisson"};
    options.add("work", work, "nanoseconds of CPU work in every event");
    options.add("imbalance", imbalance, {"none", "work", "event", "combo"},
                "a heavy block of LPs works longer, keeps more events to itself, or both");
    options.add("heavy-share", heavy_share, "share of the LPs in the heavy block").above(0).at_most(1);
    options.add("heavy-work", heavy_work,
                "nanoseconds of work in a heavy event; 0 is ten times --work, or 1000 without that");
    options.add("delay", delay, distributions, "distribution of a delay beyond the lookahead");
    options.add("columns", columns, "lay the LPs out as a torus of this width; 0 for none");
    options.add("receiver", receiver, distributions, "distribution of the steps to a receiver on the torus");
    options.add("reach", reach, "mean steps to a receiver on the torus").between(1, largest_poisson_mean);
    options.add("record-delays", record_delays, "record the delay of every event in a histogram");
}

bool Variants::build(weft::Builder& builder, const Basics& basics) const {
    if (columns != 0 && basics.lps % columns != 0) throw weft::InputError("--columns must divide --lps");
    if (columns == 0 && (reach != 1 || receiver != Distribution::uniform))
        throw weft::InputError("--reach and --receiver need a torus: give --columns");
    if (heavy_work != 0 && imbalance != Imbalance::work && imbalance != Imbalance::combo)
        throw weft::InputError("--heavy-work needs --imbalance work or combo");
    if (delay == Distribution::poisson && basics.mean - basics.lookahead > largest_poisson_mean)
        throw weft::InputError("with --delay poisson, --mean may exceed --lookahead by at most " +
                               std::to_string(largest_poisson_mean));

    if (record_delays) builder.declare(delays);
    if (work != 0 || imbalance != Imbalance::none || delay != Distribution::exponential || columns != 0) {
        builder.share(Workload(basics, *this));
        builder.add<VariantCell>(basics.lps);
    } else if (record_delays) {
        builder.share(basics);
        builder.add<RecordingCell>(basics.lps);
    } else {
        return false;
    }
    return true;
}

}  // namespace phold
