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

// Events move from the shards to the remote mail, so looking in that order misses none.
Wave look(RankState& rank_state, WorkerPool& pool, Progress mine) {
    const Survey survey = rank_state.ltsf->survey(pool.is_held());
    const RemoteMail::Cut cut = rank_state.remote_mail.cut();
    mine.gvt = std::min(survey.floor, rank_state.finality.gvt_behind(cut.least));
    mine.next_stop = rank_state.finality.own_next_stop();
    mine.window = CommonWindow::of(survey.window);
    mine.holder = rank_state.job.ranks.rank();
    return {mine, cut.in_flight};
}

// Mattern's red/white algorithm (1993), with all-reductions for its waves. No worker waits for it.
//
// A round flips the colour of outgoing messages, then repeats a wave until every message of the old
// colour has been received. The least, in that wave, of every rank's floor and of all that it has
// sent in the new colour or still holds back, bounds every event that can yet be run or undone.
comm::Task<Progress> mattern_gvt(RankState& rank_state, WorkerPool& pool, Progress mine,
                                 Counters& /*counters*/) {
    rank_state.remote_mail.flip();
    while (true) {
        const Wave all = co_await rank_state.job.ranks.all_reduce(look(rank_state, pool, mine));
        if (all.in_flight == 0) co_return all.progress;
    }
}

// The two blocking algorithms of Mikida and Kale (2018, section 4.2) stop the workers until no message
// is in flight, and then reduce the ranks' floors, which gives the latest GVT that there can be.
comm::Task<Progress> blocking_gvt(RankState& rank_state, WorkerPool& pool, Progress mine, Counters& counters,
                                  bool work_during_reduction) {
    const Job& job = rank_state.job;
    const Nanos began = job.clock();
    const auto resume = [&] {
        counters.gvt_blocked_nanoseconds += (job.clock() - began).count();
        pool.let_go();
    };
    co_await pool.hold();
    rank_state.remote_mail.send_all();
    rank_state.remote_mail.flip();
    for (Wave all{{}, 1}; all.in_flight != 0;)
        all = co_await job.ranks.all_reduce(look(rank_state, pool, mine));

    const Wave quiet = look(rank_state, pool, mine);
    if (work_during_reduction) resume();
    const Wave all = co_await job.ranks.all_reduce(quiet);
    if (!work_during_reduction) resume();
    co_return all.progress;
}

// GCC 11 cannot compile the coroutine itself as a template.
template <bool WorkDuringReduction>
comm::Task<Progress> blocking(RankState& rank_state, WorkerPool& pool, Progress mine, Counters& counters) {
    return blocking_gvt(rank_state, pool, mine, counters, WorkDuringReduction);
}

struct GvtEntry {
    const char* name;
    GvtAlgorithm run;
    bool holds_workers;
};

constexpr std::array gvt_algorithms = {
    GvtEntry{"mattern", mattern_gvt, false},
    GvtEntry{"sync", blocking<false>, true},
    GvtEntry{"async-reduce", blocking<true>, true},
};

}  // namespace

GvtAlgorithm gvt_algorithm(GvtPolicy policy) {
    return gvt_algorithms.at(static_cast<std::size_t>(policy)).run;
}

bool holds_workers(GvtPolicy policy) {
    return gvt_algorithms.at(static_cast<std::size_t>(policy)).holds_workers;
}

std::vector<std::string> gvt_names() { return names_in(gvt_algorithms); }

}  // namespace weft::kernel
