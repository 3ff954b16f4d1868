#include "support/reference/recipe.hpp"

#include <algorithm>
#include <cmath>

#include "support/reference/nodes.hpp"

namespace reference {

namespace {

struct ReferenceApi {
    using Context = reference::Context;
    using Undo = reference::Context;
    using Timer = reference::Timer;
    using Priority = reference::Priority;

    [[noreturn]] static void crash(Crash /*how*/) { throw Fault{}; }
};

template <class Node>
class ReferenceLp final : public Lp {
public:
    void start(Context& ctx) override { node_.start(ctx); }
    void handle(const std::any& event, Context& ctx) override { dispatch(event, ctx, AllEvents<List>{}); }
    std::uint64_t final_hash() const override { return node_.final_hash(); }

private:
    template <class... E>
    struct List {};

    template <class... E>
    void dispatch(const std::any& event, Context& ctx, List<E...> /*events*/) {
        (void)((event.type() == typeid(E) && (node_.handle(std::any_cast<const E&>(event), ctx), true)) ||
               ...);
    }

    Node node_{};
};

void draw_lps(Dice& dice, Recipe& recipe) {
    const LpId count = 1 + dice.below(dice.one_of({4, 8, 8, 24}));
    const std::size_t most_asked = dice.one_of({1, 2, 24});
    for (LpId lp = 0; lp < count; ++lp) {
        const auto state = static_cast<State>(dice.below(6));
        const bool answers = state < State::undone_large && dice.chance(0.6);
        recipe.lps.push_back({state, answers});
        if (answers && recipe.asked.size() < most_asked) recipe.asked.push_back(lp);
    }
}

// In tenths, so that events fall on it and an ulp to either side.
Time draw_end(Dice& dice, const Recipe& recipe) {
    const double events = dice.chance(0.02) ? 1500 : 200;
    const double mean_delay = std::max(0.8 * (1 - recipe.zero_delay), recipe.lookahead);
    const double events_per_hop = 1.2 + 6 * recipe.query + recipe.timer / 2;
    const double rate = recipe.tokens * events_per_hop / mean_delay + (recipe.permits ? 2 : 0);
    return std::clamp(std::round(10 * events / (rate * recipe.lps.size())) / 10, 2.0, events / 8);
}

}  // namespace

Recipe draw_recipe(std::uint64_t seed, bool real_faults) {
    Dice dice(seed);
    Recipe recipe{};
    recipe.seed = dice.bits();
    draw_lps(dice, recipe);
    recipe.tokens = dice.one_of({1, 1, 3});
    recipe.lookahead = dice.one_of({0.0, 0.0, 0.0, 0.1, 0.3, 1.0});
    recipe.permits = dice.chance(0.3);
    recipe.real_faults = real_faults;
    recipe.remote = dice.one_of({0.3, 0.7, 1.0});
    recipe.zero_delay = dice.one_of({0.0, 0.2, 0.5});
    recipe.whole_delay = dice.one_of({0.0, 0.5, 1.0});
    recipe.tenths_delay = dice.one_of({0.5, 1.0});
    recipe.one_ulp = dice.one_of({0.0, 0.2, 0.8});
    recipe.priority = dice.one_of({0.0, 0.4});
    recipe.large_payload = dice.one_of({0.0, 0.1, 0.4});
    recipe.steered = dice.one_of({0.0, 0.3, 1.0});
    recipe.query = recipe.asked.empty() ? 0 : dice.one_of({0.0, 0.2, 0.6});
    recipe.timer = dice.one_of({0.0, 0.3, 0.8});
    recipe.output = dice.one_of({0.0, 0.1, 1.0});
    recipe.death = dice.one_of({0.0, 0.0, 0.2});
    recipe.stop = recipe.lookahead > 0 ? 0 : dice.one_of({0.0, 0.0, 0.0, 0.005});
    recipe.failure = dice.one_of({0.0, 0.0, 0.0, 0.005});
    recipe.end = draw_end(dice, recipe);
    recipe.failures = std::make_shared<std::atomic<std::uint64_t>>();
    return recipe;
}

Outcome simulate(const Recipe& recipe) {
    Model model{{}, recipe, recipe.lookahead};
    for (const LpKind& kind : recipe.lps)
        with_node_type<ReferenceApi>(
            kind.state, [&]<class Node>() { model.lps.push_back(std::make_unique<ReferenceLp<Node>>()); });
    return simulate(std::move(model), recipe.end);
}

}  // namespace reference
