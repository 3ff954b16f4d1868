// Places a run's LPs as its options ask, and saves the profile that can place a later run's.
// Main thread only.
#pragma once

#include "kernel/base/settings.hpp"
#include "kernel/core/counts/traffic.hpp"
#include "kernel/core/placement/placement.hpp"
#include "kernel/daemon/inputs/inputs.hpp"

namespace weft::kernel {

// Every rank calls it, inside agree_on(), once settings.threads is its number of workers.
Placement place_lps(const Settings& settings, LpId lps, const comm::Communicator& ranks, Inputs& inputs);

// On rank 0, which has the traffic.
void save_profile(const std::string& path, std::span<const Flow> traffic, LpId lps);

}  // namespace weft::kernel
