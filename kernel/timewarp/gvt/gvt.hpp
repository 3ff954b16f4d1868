// The GVT algorithms. Every rank's manager calls the same one, and delivers messages while it runs.
// A new one is a function here and a line in the table of gvt.cpp.
#pragma once

#include "kernel/timewarp/worker/rank_state.hpp"

namespace weft::kernel {

// `mine` has this rank's requests and memory. When a round ends, every message sent before it began
// has been delivered.
using GvtAlgorithm = comm::Task<Progress> (*)(RankState& rank_state, Progress mine, Counters& counters);

GvtAlgorithm gvt_algorithm(GvtPolicy policy);
std::vector<std::string> gvt_names();

// Mattern's red/white algorithm (1993), with all-reductions for its waves. No worker waits for it.
//
// A round flips the colour of outgoing messages, then repeats a wave until every message of the old
// colour has been received. The least, in that wave, of every rank's floor and of all that it has
// sent in the new colour or still holds back, bounds every event that can yet be run or undone.
comm::Task<Progress> mattern_gvt(RankState& rank_state, Progress mine, Counters& counters);

}  // namespace weft::kernel
