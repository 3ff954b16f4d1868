// Turns a study's runs into its points, failures and warnings. Any thread may call these.
#pragma once

#include "kernel/daemon/study/schedule.hpp"
#include "kernel/daemon/summary/study.hpp"

namespace weft::kernel {

// Moves the runs from `schedule` to `study`, which has its plan. `options` has the names for messages.
void gather_findings(StudySchedule& schedule, const Options& options, Study& study);

// It names the flags that repeat the run alone.
std::string failure_line(const StudyPlan& plan, const Replication& run);

}  // namespace weft::kernel
