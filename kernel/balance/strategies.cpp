#include "kernel/balance/strategy.hpp"

namespace weft::kernel {

namespace {

constexpr std::array strategies = {
    Strategy{"none", false, nullptr},
};

}  // namespace

const Strategy& strategy_for(BalancePolicy policy) { return strategies.at(static_cast<std::size_t>(policy)); }

std::vector<std::string> balance_names() { return names_in(strategies); }

}  // namespace weft::kernel
