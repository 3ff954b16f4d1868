// This folder only lets checkpoints of pcs and traffic from before their statistics go on; no new run uses
// it. Members, their order and the events that are sent are a stored form, so they must not change.
//
// With --interval, such a checkpoint holds ticks, and counts on their way up a tree of the LPs to LP 0, which
// writes the row. It keeps no state outside the LPs, so any worker may run it.
#pragma once

#include <algorithm>
#include <bit>
#include <string>
#include <utility>

#include <weft/weft.hpp>

namespace first_revision {

struct Series {
    weft::Time interval;
    weft::Time level_delay;  // for a report to climb one level
};

// Four bits of an LP's id make a level.
inline constexpr unsigned level_bits = 4;

inline unsigned level_of(weft::LpId lp, std::uint64_t lps) {
    if (lp != 0) return std::countr_zero(lp) / level_bits;
    return (std::bit_width(lps - 1) + level_bits - 1) / level_bits;
}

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
            const unsigned shift = (level + 1) * level_bits;
            const auto parent = static_cast<weft::LpId>(std::uint64_t{ctx.self()} >> shift << shift);
            ctx.send(parent, (level_of(parent, lps) - level) * series.level_delay, sum);
        }
        sum = {};
    }
};

// The LPs get their state from the checkpoint, and never start.
template <class Lp>
void add(weft::Builder& builder, std::uint64_t count, Series series) {
    builder.share(series);
    if (series.interval == 0)
        builder.add<Lp>(count);
    else
        builder.add<Sampled<Lp>>(count);
}

}  // namespace first_revision
