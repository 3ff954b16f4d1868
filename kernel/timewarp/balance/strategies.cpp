#include "kernel/timewarp/balance/strategy.hpp"

namespace weft::kernel {

namespace {

constexpr std::array strategies = {
    Strategy{"none", false, nullptr},       Strategy{"greedy", false, plan_greedy},
    Strategy{"refine", false, plan_refine}, Strategy{"gossip", false, plan_gossip},
    Strategy{"mincut", true, plan_mincut},
};

}  // namespace

const Strategy& strategy_for(BalancePolicy policy) { return strategies.at(static_cast<std::size_t>(policy)); }

std::vector<std::string> balance_names() { return names_in(strategies); }

}  // namespace weft::kernel
