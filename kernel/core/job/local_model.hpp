// A rank's share of the model: all that running, saving and restoring its LPs takes.
#pragma once

#include "kernel/core/output/output_merger.hpp"
#include "kernel/core/placement/placement.hpp"

namespace weft::kernel {

struct LocalModel {
    const Blueprint& model;
    Placement placement;  // changes only while the workers are held
    std::uint64_t seed;
    Time end_time;
    unsigned batches = 0;  // equal parts of the time from the warm-up to a finite end, for Outcome::batches

    // Set on every rank or on none, though rank 0 alone calls them.
    OutputMerger::Write write_output{};
    OutputMerger::Write write_trace{};

    Time end() const { return end_time; }
    bool ends_at(const Key& gvt) const { return gvt.is_just_after() || gvt.time >= end_time; }
};

}  // namespace weft::kernel
