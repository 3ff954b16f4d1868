// Mattern's red/white GVT (1993), with all-reductions for its control waves. No worker waits for it.
//
// A round flips the colour of outgoing messages, then repeats a wave until every message of the old
// colour has been received. The least, in that wave, of every rank's floor and of all that it has
// sent in the new colour or still holds back, bounds every event that can yet be run or undone.
#pragma once

#include "kernel/warp/commons.hpp"

namespace weft::kernel {

// Every rank's manager must call it, and keep delivering messages while it runs.
comm::Task<Progress> mattern_round(Commons& commons);

}  // namespace weft::kernel
