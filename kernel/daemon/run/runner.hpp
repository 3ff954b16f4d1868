// The steps that a single run and a study share. Every rank takes them alike, on its main
// thread; make_job() is for any thread.
#pragma once

#include "kernel/daemon/control/containment.hpp"
#include "kernel/daemon/inputs/allowance.hpp"
#include "kernel/daemon/run/outputs.hpp"
#include "kernel/daemon/run/simulation.hpp"
#include "weft/builder.hpp"

namespace weft::kernel {

class Runner {
protected:
    Runner(Launch& launch, Setup& setup, Inputs& inputs, const std::atomic<bool>* signalled,
           double earlier_seconds)
        : launch_(launch),
          setup_(setup),
          inputs_(inputs),
          control_(settings_, launch.is_root(), signalled, earlier_seconds) {}

    // Call these three inside agree_on(). The first throws unless the ranks have the same options.
    void compare_options();
    void build_model(Blueprint& model, Builder::Services services);
    void plan_workers(unsigned threads);

    // For `settings.threads` of this rank's workers, from `first_worker` on. It needs `containment_`.
    Job make_job(const Blueprint& model, const Settings& settings, comm::Communicator& ranks,
                 numa::Memory& memory, Placement placement, unsigned first_worker = 0);

    // At the end. Collective.
    RunInfo describe();

    Launch& launch_;
    comm::Communicator& ranks_ = launch_.ranks();
    Log& log_ = launch_.log();
    Setup& setup_;
    Settings& settings_ = setup_.settings;
    Inputs& inputs_;
    RunControl control_;
    std::unique_ptr<numa::Pinning> pinning_;
    std::optional<Outputs> outputs_;  // on rank 0
    std::optional<Containment> containment_;

private:
    const std::function<std::uint64_t()> resident_bytes_ = resident_meter();
};

}  // namespace weft::kernel
