// PHOLD (Fujimoto, 1990): a fixed population of events hops between LPs.
#include <weft/weft.hpp>

#include "models/phold/variants.hpp"

namespace {

struct Phold {
    std::uint32_t lps = 1024;
    std::uint32_t start_events = 16;
    double remote = 0.5;
    double lookahead = 0.1;
    double mean = 1;
    phold::Variants variants;

    void declare(weft::Options& options) {
        options.add("lps", lps, "number of LPs").at_least(1);
        options.add("start-events", start_events, "events that each LP starts with");
        options.add("remote", remote, "chance that an event goes to a uniformly drawn LP").between(0, 1);
        options.add("lookahead", lookahead, "least delay").at_least(0);
        options.add("mean", mean, "mean delay, the lookahead included").above(0);
        variants.declare(options);
    }

    void build(weft::Builder& builder) const;

    weft::Time delay(weft::Random& random) const { return lookahead + random.exponential(mean - lookahead); }
};

struct Cell {
    struct Ping {};
    std::uint64_t seen = 0;

    static void start(weft::Context& ctx) {
        const auto& phold = ctx.shared<Phold>();
        for (std::uint32_t i = 0; i < phold.start_events; ++i)
            ctx.send(ctx.self(), phold.delay(ctx.random()), Ping{});
    }

    void handle(const Ping& ping, weft::Context& ctx) {
        const auto& phold = ctx.shared<Phold>();
        ++seen;
        const auto to = ctx.random().chance(phold.remote) ? ctx.random().below(phold.lps) : ctx.self();
        ctx.send(to, phold.delay(ctx.random()), ping);
    }

    void finish(weft::Results& results) const {
        results.add("events", seen);
        results.max("most_events_at_one_lp", seen);
    }
};

void Phold::build(weft::Builder& builder) const {
    if (lookahead > mean) throw weft::InputError("--lookahead must not exceed --mean, which includes it");
    builder.default_end(100);
    builder.lookahead(lookahead);
    if (variants.build(builder, {lps, start_events, remote, lookahead, mean})) return;
    builder.share(*this);
    builder.add<Cell>(lps);
}

}  // namespace

weft::Model phold_model() {
    return weft::model<Phold>("phold", "synthetic benchmark: events hop between LPs");
}
