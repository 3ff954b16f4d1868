// A rank's share of the model: all that running, saving and restoring its LPs takes.
#pragma once

#include "kernel/core/output/output_merger.hpp"
#include "kernel/core/placement/placement.hpp"
#include "kernel/core/statistics/plan.hpp"

namespace weft::kernel {

struct LocalModel {
    const Blueprint& model;
    Placement placement;  // changes only while the workers are held
    std::uint64_t seed;
    Time end_time;
    StatisticsPlan statistics;

    // Set on every rank or on none, though rank 0 alone calls them.
    OutputMerger::Write write_output{};
    OutputMerger::Write write_trace{};
    OutputMerger::Write write_per_lp{};
    OutputMerger::WriteRows write_rows{};
    bool skips_tables = false;  // write_rows is for the model's files alone

    bool writes(const detail::TableType& table) const {
        return write_rows && (table.is_file() ? !table.path.empty() : !skips_tables);
    }

    // A file only watches the run. And one that has no statistics from its start had no tables either.
    bool fingerprints(const detail::TableType& table) const { return statistics.whole && !table.is_file(); }

    // Asks for Outcome::batches: so many equal parts of the time from the warm-up to the end, if there is
    // one.
    void keep_batches(unsigned count) {
        if (statistics.warmup < end_time && end_time != never)
            statistics.grids[StatisticsPlan::batches] = Grid::between(statistics.warmup, end_time, count);
    }

    View view(LpId self, Time now, bool ran_out = false) const {
        return {model.shared, model.lp_count, self, now, end_time, statistics.warmup, ran_out};
    }
    Time end() const { return end_time; }
    bool ends_at(const Key& gvt) const { return gvt.is_just_after() || gvt.time >= end_time; }
};

}  // namespace weft::kernel
