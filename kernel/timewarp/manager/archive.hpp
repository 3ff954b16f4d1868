// What a rank has counted in the whole run. It outlives the engines that migration replaces. Only the
// manager calls it, while the workers are idle.
#pragma once

#include "kernel/timewarp/worker/crew.hpp"

namespace weft::kernel {

class Archive {
public:
    // What came before the present engine, with the manager's own counts.
    Logbook& past() { return past_; }

    // This rank's events since the start or the resume, in engines before the present one.
    Progress earlier_progress() const;

    Standing standing(Commons& commons, Crew& crew) const;
    Traffic profile(Crew& crew) const;

    // Takes over the counts of an engine that has finished.
    void absorb(Commons& commons, Crew& crew);

    // Every rank's, on rank 0. Collective.
    comm::Task<Details> gather_details(comm::Communicator& ranks) const;

private:
    Logbook past_;
    std::vector<Details::WorkerLoad> workers_;
    Traffic between_ranks_;
};

}  // namespace weft::kernel
