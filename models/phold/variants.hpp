// PHOLD beyond its basic form: work per event, Charades' imbalances (Mikida and Kale, 2018) and MUSE's
// torus (DePero, 2018). They have an LP type of their own, so the basic form pays nothing for them.
// The options are set on one thread before build(), and are read-only after it.
#pragma once

#include <weft/weft.hpp>

namespace phold {

// The basic form's options, on which the variants build.
struct Basics {
    std::uint32_t lps;
    std::uint32_t start_events;
    double remote;
    double lookahead;
    double mean;
};

struct Variants {
    enum class Imbalance : std::uint8_t { none, work, event, combo };
    enum class Distribution : std::uint8_t { exponential, uniform, poisson };

    std::uint32_t work = 0;
    Imbalance imbalance = Imbalance::none;
    double heavy_share = 0.1;
    std::uint32_t heavy_work = 0;
    Distribution delay = Distribution::exponential;
    std::uint32_t columns = 0;
    Distribution receiver = Distribution::uniform;
    std::uint32_t reach = 1;
    bool record_delays = false;

    void declare(weft::Options& options);

    // Adds the LPs and returns true, unless the options ask for the basic form.
    bool build(weft::Builder& builder, const Basics& basics) const;
};

}  // namespace phold
