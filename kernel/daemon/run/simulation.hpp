// One run, from its options to its summary: builds the model, places it, opens the outputs and
// starts an engine. Every rank calls it, on its main thread.
#pragma once

#include <atomic>

#include "kernel/daemon/inputs/inputs.hpp"
#include "kernel/daemon/process/launch.hpp"
#include "kernel/daemon/run/setup.hpp"
#include "kernel/daemon/summary/summary.hpp"

namespace weft::kernel {

class Resumption;

// What a run is given besides its options. Either pointer may be null.
struct RunContext {
    const std::atomic<bool>* signalled = nullptr;  // once it is true on any rank, the run stops
    Resumption* resumption = nullptr;              // after its inherit() and review()
    bool embedded = false;                         // in a program whose signals are its own
};

// Throws a Refusal for what all ranks know of, such as bad input or a failed model. Any other
// exception is this rank's alone, and the caller must end the others.
Summary simulate(Launch& launch, Setup& setup, Inputs& inputs, const RunContext& context = {});

}  // namespace weft::kernel
