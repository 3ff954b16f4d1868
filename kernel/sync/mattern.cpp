#include "kernel/sync/mattern.hpp"

namespace weft::kernel {

namespace {

struct Wave {
    Progress progress;
    std::int64_t in_flight;

    void merge(const Wave& other) {
        progress.gvt = std::min(progress.gvt, other.progress.gvt);
        progress.processed_events += other.progress.processed_events;
        progress.rolled_back_events += other.progress.rolled_back_events;
        in_flight += other.in_flight;
    }
};

// Events move from the shards to the exchange, so looking in that order misses none.
Wave survey(Commons& commons) {
    Progress progress = commons.ltsf.survey();
    const Exchange::Cut cut = commons.exchange.cut();
    progress.gvt = std::min(progress.gvt, cut.least);
    return {progress, cut.in_flight};
}

}  // namespace

comm::Task<Progress> mattern_round(Commons& commons) {
    commons.exchange.flip();
    while (true) {
        const Wave all = co_await commons.job.ranks.all_reduce(survey(commons));
        if (all.in_flight == 0) co_return all.progress;
    }
}

}  // namespace weft::kernel
