// Small order-sensitive models, written on the public API alone, for tests in and out of process.
#pragma once

#include <weft/weft.hpp>

#include <functional>
#include <string>

namespace weft::test {

// Swapping two folded values changes the outcome.
inline std::uint64_t fold(std::uint64_t hash, std::uint64_t value) {
    return std::rotl((hash ^ value) * 0x9e3779b97f4a7c15 + 1, 29);
}

struct Actor;

// What all the Actors of a model do.
struct Script {
    LpId lps;
    std::function<void(Actor&, Context&)> start;
    std::function<void(Actor&, std::uint64_t value, Context&)> handle;

    void operator()(Builder& builder) const;
};

struct Actor {
    std::uint64_t hash = 0;
    std::uint64_t count = 0;  // for the script to use
    Timer timer;

    void start(Context& ctx) { ctx.shared<Script>().start(*this, ctx); }

    void handle(const std::uint64_t& value, Context& ctx) {
        hash = fold(hash, value);
        ctx.shared<Script>().handle(*this, value, ctx);
    }

    void finish(Results& results) const {
        results.add("hash", hash >> 32);
        results.add("count", count);
    }
};

inline void Script::operator()(Builder& builder) const {
    builder.share(*this);
    builder.add<Actor>(lps);
}

inline void tell(Context& ctx, std::uint64_t to, Time delay, std::uint64_t value = 0) {
    ctx.send(to, delay, value);
}

inline LpId next_lp(const Context& ctx) { return (ctx.self() + 1) % ctx.lp_count(); }

// Sends a token on, to an LP that depends on all that the actor has seen.
inline void hop(const Actor& actor, Context& ctx) {
    const std::uint64_t value = actor.hash + ctx.random().bits();
    tell(ctx, value % ctx.lp_count(), ctx.random().exponential(1), value);
}

// A token for each LP, hopping for ever with no lookahead. `also` runs after each hop.
inline Script hopping(LpId lps, const std::function<void(Actor&, Context&)>& also = {}) {
    return {lps, hop, [also](Actor& actor, std::uint64_t /*value*/, Context& ctx) {
                hop(actor, ctx);
                if (also) also(actor, ctx);
            }};
}

// One token that goes from each LP to the next, from time 1 on.
inline Script relay(LpId lps, std::uint64_t hops, Time delay) {
    return {lps,
            [hops](Actor& /*actor*/, Context& ctx) {
                if (ctx.self() == 0) tell(ctx, 0, 1, hops);
            },
            [delay](Actor& /*actor*/, std::uint64_t left, Context& ctx) {
                if (left > 0) tell(ctx, next_lp(ctx), delay, left - 1);
            }};
}

// Passes on payloads of 0 B, 8 B, 64 KB and 4 MB, and fails the run if one arrives damaged.
struct Courier {
    struct Empty {};
    using Page = std::array<std::uint64_t, 8192>;
    using Crate = std::vector<std::uint64_t>;
    using Events = weft::Events<Empty, std::uint64_t, Page, Crate>;

    static constexpr std::size_t crate_words = std::size_t{1} << 19;

    std::uint64_t hash = 0;
    std::uint64_t largest = 0;

    static void start(Context& ctx) { pass(Empty{}, ctx); }

    void handle(const Empty& /*event*/, Context& ctx) const { pass(hash, ctx); }

    void handle(const std::uint64_t& word, Context& ctx) {
        hash = fold(hash, word);
        pass(filled(Page{}), ctx);
    }

    void handle(const Page& page, Context& ctx) {
        take(page);
        ctx.self() == 0 ? pass(filled(Crate(crate_words)), ctx) : pass(Empty{}, ctx);
    }

    void handle(const Crate& crate, Context& ctx) {
        take(crate);
        pass(Empty{}, ctx);
    }

    void finish(Results& results) const {
        results.add("hash", hash >> 32);
        results.max("largest_payload", largest);
    }

private:
    static void pass(const auto& event, Context& ctx) {
        ctx.send(next_lp(ctx), ctx.random().uniform(0.5, 1.5), event);
    }

    template <class Words>
    Words filled(Words words) const {
        std::uint64_t next = hash;
        for (std::uint64_t& word : words) word = next++;
        return words;
    }

    void take(std::span<const std::uint64_t> words) {
        for (std::size_t i = 0; i < words.size(); ++i)
            if (words[i] != words[0] + i) throw std::runtime_error("a payload arrived damaged");
        hash = fold(hash, words[0]);
        largest = std::max(largest, words.size_bytes());
    }
};

}  // namespace weft::test
