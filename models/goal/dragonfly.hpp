// The dragonfly as a network for hosts: its options, its size, and where each host sits. For build() alone.
#pragma once

#include <memory>

#include "../dragonfly/network.hpp"
#include "message.hpp"

namespace goal {

struct Dragonfly {
    enum class Placement : std::uint8_t { linear, random };

    dragonfly::Network network{{.routers = 0, .terminals = 0, .globals = 0}};
    Placement placement = Placement::linear;

    bool operator==(const Dragonfly&) const = default;

    void declare(weft::Options& options);

    // Adds all LPs, with each host in the place of a process. Throws an InputError if they do not fit.
    std::shared_ptr<const Fabric> build(weft::Builder& builder, std::uint32_t hosts) const;
};

}  // namespace goal
