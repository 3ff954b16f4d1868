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
Wave look(RankState& rank_state, Progress mine) {
    const Survey survey = rank_state.ltsf->survey();
    const RemoteMail::Cut cut = rank_state.remote_mail.cut();
    mine.gvt = std::min(survey.floor, Finality::gvt_behind(cut.least, rank_state.job.model.lookahead));
    mine.processed_events += survey.totals.processed;
    mine.rolled_back_events += survey.totals.rolled_back;
    mine.window = CommonWindow::of(survey.window);
    mine.holder = rank_state.job.ranks.rank();
    return {mine, cut.in_flight};
}

// The two blocking algorithms of Mikida and Kale (2018, section 4.2) stop the workers until no message
// is in flight, and then reduce the ranks' floors, which gives the latest GVT that there can be.
template <bool WorkDuringReduction>
comm::Task<Progress> blocking_gvt(RankState& rank_state, Progress mine, Counters& counters) {
    const Job& job = rank_state.job;
    const Nanos began = job.clock();
    const auto resume = [&] {
        counters.gvt_blocked_nanoseconds += (job.clock() - began).count();
        rank_state.ltsf->let_go();
    };
    rank_state.ltsf->hold();
    while (rank_state.ltsf->has_claims()) co_await comm::next_step;
    rank_state.remote_mail.send_all();
    rank_state.remote_mail.flip();
    for (Wave all{{}, 1}; all.in_flight != 0;) all = co_await job.ranks.all_reduce(look(rank_state, mine));

    const Wave quiet = look(rank_state, mine);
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

comm::Task<Progress> mattern_gvt(RankState& rank_state, Progress mine, Counters& /*counters*/) {
    rank_state.remote_mail.flip();
    while (true) {
        const Wave all = co_await rank_state.job.ranks.all_reduce(look(rank_state, mine));
        if (all.in_flight == 0) co_return all.progress;
    }
}

GvtAlgorithm gvt_algorithm(GvtPolicy policy) {
    return gvt_algorithms.at(static_cast<std::size_t>(policy)).run;
}

std::vector<std::string> gvt_names() { return names_in(gvt_algorithms); }

}  // namespace weft::kernel
