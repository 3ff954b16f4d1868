// A personal communication service (after Gupta and Wilsey, 2017): portables make calls and move
// between the cells of a torus, one LP each, numbered row by row.
//
// A portable is its one pending event. All its times are exponential, so it needs no memory: after
// each event it draws afresh whether it first moves, or first starts or ends a call.
#include <array>

#include <weft/weft.hpp>

#include "models/sampled.hpp"

namespace {

struct Pcs {
    // Keeps the number of cells within the limit on LPs.
    static constexpr std::uint32_t longest_side = 32768;

    std::uint32_t width = 32;
    std::uint32_t height = 32;
    std::uint32_t channels = 10;
    std::uint32_t portables = 50;
    double call_interval = 15;
    double call_time = 3;
    double move_rate = 0.1;
    double move_time = 0.05;
    double interval = 0;

    void declare(weft::Options& options) {
        options.add("width", width, "cells from west to east").between(1, longest_side);
        options.add("height", height, "cells from north to south").between(1, longest_side);
        options.add("channels", channels, "channels in each cell");
        options.add("portables", portables, "portables that each cell starts with");
        options.add("call-interval", call_interval, "mean time until an idle portable calls").above(0);
        options.add("call-time", call_time, "mean length of a call").above(0);
        options.add("move-rate", move_rate, "moves of a portable per unit of time; 0 for none").at_least(0);
        options.add("move-time", move_time, "time that a move between two cells takes").above(0);
        options.add("interval", interval, "time between rows of --output; 0 for none").at_least(0);
    }

    void build(weft::Builder& builder) const;

    weft::LpId neighbour(weft::LpId cell, weft::Random& random) const {
        const std::uint32_t x = cell % width;
        const std::uint32_t y = cell / width;
        switch (random.below(4)) {
            case 0:
                return y * width + (x + 1) % width;
            case 1:
                return y * width + (x + width - 1) % width;
            case 2:
                return (y + 1) % height * width + x;
            default:
                return (y + height - 1) % height * width + x;
        }
    }
};

struct RadioCell {
    // clang-format off
    struct NextCall {};
    struct CallCompletion {};
    struct MoveOut { bool calling; };
    struct MoveIn { bool calling; };
    // clang-format on
    using Events = weft::Events<NextCall, CallCompletion, MoveOut, MoveIn>;

    std::int64_t busy = 0;  // channels
    std::int64_t portables = 0;
    std::int64_t attempts = 0, channel_blocks = 0, completions = 0;
    std::int64_t handoffs_out = 0, handoffs_in = 0, handoff_blocks = 0;
    std::int64_t moves_out = 0, moves_in = 0;

    void start(weft::Context& ctx) {
        portables = ctx.shared<Pcs>().portables;
        for (std::int64_t i = 0; i < portables; ++i) plan(false, ctx);
    }

    void handle(const NextCall&, weft::Context& ctx) {
        ++attempts;
        const bool connected = take_channel(ctx);
        if (!connected) ++channel_blocks;
        plan(connected, ctx);
    }

    void handle(const CallCompletion&, weft::Context& ctx) {
        --busy;
        ++completions;
        plan(false, ctx);
    }

    void handle(const MoveOut& move, weft::Context& ctx) {
        const auto& pcs = ctx.shared<Pcs>();
        --portables;
        ++moves_out;
        if (move.calling) {
            --busy;
            ++handoffs_out;
        }
        ctx.send(pcs.neighbour(ctx.self(), ctx.random()), pcs.move_time, MoveIn{move.calling});
    }

    void handle(const MoveIn& move, weft::Context& ctx) {
        ++portables;
        ++moves_in;
        const bool connected = move.calling && take_channel(ctx);
        if (move.calling) ++handoffs_in;
        if (move.calling && !connected) ++handoff_blocks;
        plan(connected, ctx);
    }

    static constexpr const char* columns =
        "busy_channels,call_attempts,channel_blocks,handoffs,handoff_blocks";
    std::array<std::int64_t, 5> sample() const {
        return {busy, attempts, channel_blocks, handoffs_in, handoff_blocks};
    }

    void finish(weft::Results& results) const {
        results.add("call_attempts", attempts);
        results.add("channel_blocks", channel_blocks);
        results.add("calls_completed", completions);
        results.add("handoffs", handoffs_in);
        results.add("handoff_blocks", handoff_blocks);
        results.mean("blocking_probability", channel_blocks, attempts);
        results.mean("handoff_blocking_probability", handoff_blocks, handoffs_in);
        results.add("moves", moves_in);
        results.add("busy_channels", busy);
        results.add("calls_in_handoff", handoffs_out - handoffs_in);
        results.add("portables_in_cells", portables);
        results.add("portables_moving", moves_out - moves_in);
    }

    bool take_channel(const weft::Context& ctx) {
        if (busy >= ctx.shared<Pcs>().channels) return false;
        ++busy;
        return true;
    }

    // Schedules a portable's next event.
    static void plan(bool calling, weft::Context& ctx) {
        const auto& pcs = ctx.shared<Pcs>();
        const double call_mean = calling ? pcs.call_time : pcs.call_interval;
        const double mean = call_mean / (1 + call_mean * pcs.move_rate);  // of the earlier of the two
        const weft::Time delay = ctx.random().exponential(mean);
        if (ctx.random().chance(mean * pcs.move_rate))
            ctx.send(ctx.self(), delay, MoveOut{calling});
        else if (calling)
            ctx.send(ctx.self(), delay, CallCompletion{});
        else
            ctx.send(ctx.self(), delay, NextCall{});
    }
};

void Pcs::build(weft::Builder& builder) const {
    builder.share(*this);
    builder.lookahead(move_time);
    sampled::add<RadioCell>(builder, width * height, {interval, move_time}, RadioCell::columns,
                            [](weft::LpId) { return RadioCell{}; });
    builder.default_end(100);
}

}  // namespace

weft::Model pcs_model() { return weft::model<Pcs>("pcs", "mobile calls compete for the channels of cells"); }
