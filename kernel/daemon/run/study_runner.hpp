// A study, from its options to its table and summary. Each run is whole on one thread, on the sequential
// engine, so no layout can change it. Every rank calls it, on its main thread.
#pragma once

#include <atomic>

#include "kernel/base/assignment.hpp"
#include "kernel/daemon/inputs/inputs.hpp"
#include "kernel/daemon/process/launch.hpp"
#include "kernel/daemon/run/setup.hpp"
#include "kernel/daemon/summary/study.hpp"

namespace weft::kernel {

class StudyResumption;

struct StudyContext {
    std::span<const Assignment> given;  // to the setup
    const std::atomic<bool>* signalled = nullptr;
    StudyResumption* resumption = nullptr;  // after its review()
};

// Only rank 0 gets the runs, but all learn of an interruption. It throws as simulate() does, though not for a
// run that fails.
Study run_study(Launch& launch, Setup& setup, Inputs& inputs, const StudyContext& context);

}  // namespace weft::kernel
