// One run, from its options to its summary: builds the model, places it, opens the outputs and
// starts an engine. Every rank calls it, on its main thread.
#pragma once

#include "kernel/input/inputs.hpp"
#include "kernel/run/launch.hpp"
#include "kernel/run/setup.hpp"
#include "kernel/run/summary.hpp"

namespace weft::kernel {

// Throws a Refusal for what all ranks know of, such as bad input or a failed model. Any other
// exception is this rank's alone, and the caller must end the others.
Summary simulate(Launch& launch, Setup& setup, Inputs& inputs);

}  // namespace weft::kernel
