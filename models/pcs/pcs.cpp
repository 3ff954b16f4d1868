// A personal communication service (after Gupta and Wilsey, 2017): portables make calls and move
// between the cells of a torus, one LP each, numbered row by row.
//
// A portable is its one pending event. All its times are exponential, so it needs no memory: after
// each event it draws afresh whether it first moves, or first starts or ends a call.
#include <weft/weft.hpp>

#include "models/first_revision/pcs.hpp"

namespace {

constexpr weft::Counter call_attempts("call_attempts");
constexpr weft::Counter channel_blocks("channel_blocks");
constexpr weft::Counter calls_completed("calls_completed");
constexpr weft::Counter handoffs("handoffs");
constexpr weft::Counter handoff_blocks("handoff_blocks");
constexpr weft::Counter moves("moves");
constexpr weft::Level busy_channels("busy_channels");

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
    // Those that left less those that came. Over all cells, they are the ones on their way.
    std::int64_t portables_sent = 0, calls_sent = 0;

    void start(weft::Context& ctx) {
        ctx.set(busy_channels, 0);
        portables = ctx.shared<Pcs>().portables;
        for (std::int64_t i = 0; i < portables; ++i) plan(false, ctx);
    }

    void handle(const NextCall&, weft::Context& ctx) {
        ctx.count(call_attempts);
        plan(take_channel(channel_blocks, ctx), ctx);
    }

    void handle(const CallCompletion&, weft::Context& ctx) {
        ctx.count(calls_completed);
        ctx.set(busy_channels, --busy);
        plan(false, ctx);
    }

    void handle(const MoveOut& move, weft::Context& ctx) {
        const auto& pcs = ctx.shared<Pcs>();
        --portables;
        ++portables_sent;
        if (move.calling) {
            ++calls_sent;
            ctx.set(busy_channels, --busy);
        }
        ctx.send(pcs.neighbour(ctx.self(), ctx.random()), pcs.move_time, MoveIn{move.calling});
    }

    void handle(const MoveIn& move, weft::Context& ctx) {
        ++portables;
        --portables_sent;
        ctx.count(moves);
        if (move.calling) {
            --calls_sent;
            ctx.count(handoffs);
        }
        plan(move.calling && take_channel(handoff_blocks, ctx), ctx);
    }

    void finish(weft::Results& results) const {
        results.add("busy_channels", busy);
        results.add("calls_in_handoff", calls_sent);
        results.add("portables_in_cells", portables);
        results.add("portables_moving", portables_sent);
    }

    bool take_channel(const weft::Counter& blocks, weft::Context& ctx) {
        if (busy >= ctx.shared<Pcs>().channels) {
            ctx.count(blocks);
            return false;
        }
        ctx.set(busy_channels, ++busy);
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
    builder.default_end(100);
    builder.declare(call_attempts, channel_blocks, calls_completed, handoffs, handoff_blocks, moves,
                    busy_channels);
    builder.revision("2");
    const bool first = builder.resumes("");  // Its LPs write the rows themselves.
    builder.output_series(first ? 0 : interval,
                          {busy_channels, call_attempts, channel_blocks, handoffs, handoff_blocks});
    if (first) {
        first_revision::add<first_revision::RadioCell<RadioCell>>(builder, width * height,
                                                                  {interval, move_time});
        return;
    }
    builder.add<RadioCell>(width * height);
    builder.conclude([](weft::Results& results) {
        results.mean("blocking_probability", results.get("channel_blocks"), results.get("call_attempts"));
        results.mean("handoff_blocking_probability", results.get("handoff_blocks"), results.get("handoffs"));
    });
}

}  // namespace

weft::Model pcs_model() { return weft::model<Pcs>("pcs", "mobile calls compete for the channels of cells"); }
