// The models that ship with Weft.
#pragma once

#include <vector>

#include <weft/model.hpp>

weft::Model phold_model();
weft::Model logic_model();
weft::Model traffic_model();
weft::Model pcs_model();
weft::Model combat_model();
weft::Model dragonfly_model();
weft::Model epidemic_model();
weft::Model goal_model();

inline std::vector<weft::Model> shipped_models() {
    return {phold_model(),  logic_model(),     traffic_model(),  pcs_model(),
            combat_model(), dragonfly_model(), epidemic_model(), goal_model()};
}
