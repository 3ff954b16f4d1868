// The shapes whose events are large, are cancelled, or bunch up in time.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "shape.hpp"

namespace shapes {

// A packet of 128 bytes, and a state of 256.
struct Switch {
    struct Packet {
        std::array<std::uint64_t, 16> header;
    };

    std::array<std::uint64_t, 32> ports{};

    static void start(weft::Context& ctx) { seed(ctx, Packet{}); }

    void handle(const Packet& in, weft::Context& ctx) {
        Packet out = in;
        const std::uint64_t count = ++ports[ctx.random().below(32)];
        out.header[ports[0] % 16] += count;
        pass_on(ctx, out);
    }

    void finish(weft::Results& results) const { results.add("first", ports[0]); }
};

// A message with a string and a vector in it.
struct Peer {
    struct Note {
        std::string topic;
        std::vector<std::uint32_t> path;

        void serialize(auto& archive) { archive(topic, path); }
    };

    std::uint64_t seen = 0;

    static void start(weft::Context& ctx) { seed(ctx, Note{"blocks/announce/by-height", {}}); }

    void handle(const Note& in, weft::Context& ctx) {
        Note out = in;
        if (out.path.size() == 12) out.path.clear();
        out.path.push_back(ctx.self());
        seen += out.path.front();
        pass_on(ctx, out);
    }

    void finish(weft::Results& results) const { results.add("seen", seen); }
};

struct Ack {};
struct Timeout {};

// Every packet resets a retransmission timeout that almost never fires.
struct Sender {
    using Events = weft::Events<Ack, Timeout>;

    weft::Timer timer;
    std::uint64_t timeouts = 0;

    static void start(weft::Context& ctx) { seed(ctx, Ack{}); }

    void handle(const Ack& /*ack*/, weft::Context& ctx) {
        ctx.cancel(timer);
        timer = ctx.set_timer(50, Timeout{});
        pass_on(ctx, Ack{});
    }

    void handle(const Timeout& /*timeout*/, weft::Context& /*ctx*/) { ++timeouts; }

    void finish(weft::Results& results) const { results.add("timeouts", timeouts); }
};

// A host with 16 connections, each with a timeout that fires about as often as it is reset.
struct Host {
    using Events = weft::Events<Ack, Timeout>;

    std::array<weft::Timer, 16> timers;
    std::uint64_t timeouts = 0;

    static void start(weft::Context& ctx) { seed(ctx, Ack{}); }

    void handle(const Ack& /*ack*/, weft::Context& ctx) {
        weft::Timer& timer = timers[ctx.random().below(timers.size())];
        ctx.cancel(timer);
        timer = ctx.set_timer(3, Timeout{});
        pass_on(ctx, Ack{});
    }

    void handle(const Timeout& /*timeout*/, weft::Context& /*ctx*/) { ++timeouts; }

    void finish(weft::Results& results) const { results.add("timeouts", timeouts); }
};

// A clock: all times are whole, so thousands of events tie.
struct Clocked {
    struct Tick {
        std::uint32_t value;
    };

    std::uint32_t value = 1;

    static void start(weft::Context& ctx) {
        for (int i = 0; i < 4; ++i) ctx.send(ctx.self(), 1, Tick{ctx.self()});
    }

    void handle(const Tick& tick, weft::Context& ctx) {
        value = value * 33 + tick.value;
        const weft::LpId to = nearby(ctx);
        ctx.send(to, 1 + value % 2, Tick{value});
    }

    void finish(weft::Results& results) const { results.add("value", value); }
};

// Most delays are short and a few are a million times as long, as with packets beside sessions.
struct Bursty {
    struct Step {};

    std::uint64_t seen = 0;

    static void start(weft::Context& ctx) { seed(ctx, Step{}); }

    void handle(const Step& /*step*/, weft::Context& ctx) {
        ++seen;
        if (ctx.random().chance(0.05)) return ctx.send(ctx.self(), ctx.random().exponential(20), Step{});
        const weft::LpId to = nearby(ctx);
        ctx.send(to, ctx.shared<Size>().lookahead + ctx.random().exponential(2e-5), Step{});
    }

    void finish(weft::Results& results) const { results.add("seen", seen); }
};

}  // namespace shapes
