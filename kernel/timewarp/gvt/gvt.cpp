#include "kernel/timewarp/gvt/gvt.hpp"

namespace weft::kernel {

namespace {

struct Wave {
    Progress progress;
    std::int64_t in_flight;

    void merge(const Wave& other) {
        progress.merge(other.progress);
        in_flight += other.in_flight;
    }
};

// Events move from the shards to the exchange, so looking in that order misses none.
Wave look(Commons& commons, Progress mine) {
    const Survey survey = commons.ltsf->survey();
    const Exchange::Cut cut = commons.exchange.cut();
    mine.gvt = std::min(survey.floor, Finality::gvt_behind(cut.least, commons.job.model.lookahead));
    mine.processed_events += survey.totals.processed;
    mine.rolled_back_events += survey.totals.rolled_back;
    mine.window = CommonWindow::of(survey.window);
    mine.holder = commons.job.ranks.rank();
    return {mine, cut.in_flight};
}

// The two blocking algorithms of Mikida and Kale (2018, section 4.2) stop the workers until no message
// is in flight, and then reduce the ranks' floors, which gives the latest GVT that there can be.
template <bool WorkDuringReduction>
comm::Task<Progress> blocking_gvt(Commons& commons, Progress mine, Counters& counters) {
    const Job& job = commons.job;
    const Nanos began = job.clock();
    const auto resume = [&] {
        counters.gvt_blocked_nanoseconds += (job.clock() - began).count();
        commons.ltsf->let_go();
    };
    commons.ltsf->hold();
    while (commons.ltsf->has_claims()) co_await comm::next_step;
    commons.exchange.send_all();
    commons.exchange.flip();
    for (Wave all{{}, 1}; all.in_flight != 0;) all = co_await job.ranks.all_reduce(look(commons, mine));

    const Wave quiet = look(commons, mine);
    if (WorkDuringReduction) resume();
    const Wave all = co_await job.ranks.all_reduce(quiet);
    if (!WorkDuringReduction) resume();
    co_return all.progress;
}

struct GvtEntry {
    const char* name;
    GvtAlgorithm run;
};

constexpr std::array gvt_algorithms = {
    GvtEntry{"mattern", mattern_gvt},
    GvtEntry{"sync", blocking_gvt<false>},
    GvtEntry{"async-reduce", blocking_gvt<true>},
};

}  // namespace

comm::Task<Progress> mattern_gvt(Commons& commons, Progress mine, Counters& /*counters*/) {
    commons.exchange.flip();
    while (true) {
        const Wave all = co_await commons.job.ranks.all_reduce(look(commons, mine));
        if (all.in_flight == 0) co_return all.progress;
    }
}

GvtAlgorithm gvt_algorithm(GvtPolicy policy) {
    return gvt_algorithms.at(static_cast<std::size_t>(policy)).run;
}

std::vector<std::string> gvt_names() { return names_in(gvt_algorithms); }

}  // namespace weft::kernel
