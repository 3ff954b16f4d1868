// What the shapes share: their options, and how they pick a receiver and a delay.
#pragma once

#include <cstdint>

#include <weft/weft.hpp>

namespace shapes {

struct Size {
    std::uint32_t lps;
    double lookahead;
};

inline weft::LpId nearby(weft::Context& ctx) {
    if (ctx.random().chance(0.1)) return ctx.random().below(ctx.lp_count());
    return (ctx.self() + 1 + ctx.random().below(8)) % ctx.lp_count();
}

inline double delay(weft::Context& ctx) { return ctx.shared<Size>().lookahead + ctx.random().exponential(1); }

// Gives an LP its four events in flight.
void seed(weft::Context& ctx, const auto& event) {
    for (int i = 0; i < 4; ++i) ctx.send(ctx.self(), delay(ctx), event);
}

void pass_on(weft::Context& ctx, const auto& event) {
    const weft::LpId to = nearby(ctx);
    ctx.send(to, delay(ctx), event);
}

template <class Lp, std::uint32_t Count, int End>
struct Shape {
    Size size{Count, 0};

    void declare(weft::Options& options) {
        options.add("lps", size.lps, "number of LPs").at_least(1);
        options.add("lookahead", size.lookahead, "least delay between LPs").between(0, 1);
    }

    void build(weft::Builder& builder) const {
        builder.share(size);
        builder.add<Lp>(size.lps);
        builder.default_end(End);
        if (size.lookahead > 0) builder.lookahead(size.lookahead);
    }
};

}  // namespace shapes
