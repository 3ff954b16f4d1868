// Drives a rank's Time Warp engine with pinned threads, under one of Weber's (2016) four models of
// who calls MPI. Call it from the thread that started MPI.
//
//   single      no manager thread: the first worker, on the calling thread, does its steps too
//   funneled    the calling thread is the manager, and alone calls MPI
//   serialized  workers also send their own batches, one at a time; and where the manager has no CPU
//               of its own, they do its steps between chains rather than wait for it to get one
//   multiple    the same, with workers in MPI at once
#pragma once

#include "kernel/core/job/job.hpp"
#include "numa/pinning.hpp"

namespace weft::kernel {

// The model that `auto` stands for.
Threading best_threading(const numa::Plan& plan);

// If a thread throws, the others stop, and the exception leaves here.
Outcome run_on_threads(const Job& job, Threading threading, numa::Pinning& pinning);

}  // namespace weft::kernel
