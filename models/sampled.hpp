// A CSV time series of counts summed over all LPs, for a model with one LP type.
//
// Sampled<Lp> is Lp with a periodic tick. The LPs themselves form the tree that adds up the samples,
// so none hears from more than a few dozen others, and nearly all reports stay within a range of
// ids. All parts of one sample reach a node at one time, so two samples never mix. It keeps no
// state outside the LPs, so any worker may run it.
#pragma once

#include <algorithm>
#include <bit>
#include <string>
#include <utility>

#include <weft/weft.hpp>

namespace sampled {

struct Series {
    weft::Time interval;
    weft::Time level_delay;  // for a report to climb one level: the model's least delay between LPs
};

// Four bits of an LP's id make a level: five levels for a million LPs, and 15 children on each.
inline constexpr unsigned level_bits = 4;

inline unsigned level_of(weft::LpId lp, std::uint64_t lps) {
    if (lp != 0) return std::countr_zero(lp) / level_bits;
    return (std::bit_width(lps - 1) + level_bits - 1) / level_bits;
}

inline weft::LpId parent_of(weft::LpId lp, unsigned level) {
    const unsigned shift = (level + 1) * level_bits;
    return static_cast<weft::LpId>(std::uint64_t{lp} >> shift << shift);
}

// Lp has `Events`, `start`, and `sample() const`, which returns a std::array of std::int64_t.
template <class Lp, class = typename Lp::Events>
struct Sampled;

template <class Lp, class... Own>
struct Sampled<Lp, weft::Events<Own...>> : Lp {
    struct Tick {
        std::uint64_t round;
    };
    struct Report {
        std::uint64_t round;
        std::uint64_t lps;  // how many the counts cover
        decltype(std::declval<const Lp&>().sample()) counts;
    };
    using Events = weft::Events<Own..., Tick, Report>;
    using Lp::handle;

    Report sum{};

    void start(weft::Context& ctx) {
        Lp::start(ctx);
        ctx.send(ctx.self(), ctx.shared<Series>().interval, Tick{1});
    }

    void handle(const Tick& tick, weft::Context& ctx) {
        const auto& series = ctx.shared<Series>();
        const Report own{tick.round, 1, Lp::sample()};
        const unsigned level = level_of(ctx.self(), ctx.lp_count());
        if (level == 0)
            handle(own, ctx);
        else
            ctx.send(ctx.self(), level * series.level_delay, own);
        ctx.send_at(ctx.self(), (tick.round + 1) * series.interval, Tick{tick.round + 1});
    }

    void handle(const Report& report, weft::Context& ctx) {
        sum.round = report.round;
        sum.lps += report.lps;
        for (std::size_t i = 0; i < sum.counts.size(); ++i) sum.counts[i] += report.counts[i];

        const std::uint64_t lps = ctx.lp_count();
        const unsigned level = level_of(ctx.self(), lps);
        if (sum.lps < std::min(std::uint64_t{1} << level * level_bits, lps - ctx.self())) return;

        const auto& series = ctx.shared<Series>();
        if (ctx.self() == 0) {
            std::string line = weft::to_text(sum.round * series.interval);
            for (const std::int64_t count : sum.counts) line += ',' + std::to_string(count);
            ctx.output(line);
        } else {
            const weft::LpId parent = parent_of(ctx.self(), level);
            ctx.send(parent, (level_of(parent, lps) - level) * series.level_delay, sum);
        }
        sum = {};
    }
};

// Adds all of a model's LPs: plain ones if the interval is zero, so that the series then costs nothing.
template <class Lp, class Make>
void add(weft::Builder& builder, std::uint64_t count, Series series, const std::string& columns, Make make) {
    builder.output_header("time," + columns);
    if (series.interval == 0) {
        builder.add<Lp>(count, make);
    } else {
        builder.share(series);
        builder.add<Sampled<Lp>>(count, [make](weft::LpId index) { return Sampled<Lp>{make(index)}; });
    }
}

}  // namespace sampled
