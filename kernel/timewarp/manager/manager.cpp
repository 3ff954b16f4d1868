#include "kernel/timewarp/manager/manager.hpp"

#include "kernel/timewarp/gvt/gvt.hpp"

namespace weft::kernel {

namespace {

// Between rounds while paused: soon enough for a person, and next to no load.
constexpr Nanos paused_period = std::chrono::milliseconds(10);

// A rank that stays at its memory limit spends at most one part in this many on shedding.
constexpr int shed_spacing = 10;

}  // namespace

Manager::Manager(RankState& rank_state, WorkerPool& pool, WorkerTuner& tuner)
    : rank_(rank_state),
      job_(rank_.job),
      pool_(pool),
      tuner_(tuner),
      balancer_(rank_, pool),
      inbox_(rank_, pool),
      trigger_(rank_, pool),
      guard_(job_),
      protocol_(run()) {}

bool Manager::step() {
    const std::unique_lock lock(stepping_, std::try_to_lock);
    if (!lock || finished()) return false;
    now_ = job_.clock();
    const Key gvt_before = gvt_;
    const bool arrived = inbox_.exchange_messages(now_);
    if (protocol_.step()) {
        protocol_.result();
        finished_.store(true, std::memory_order_release);
    }
    return (arrived || gvt_ != gvt_before) && !requests_.pause;
}

// GVT also detects termination: it is past every event only when none is left, anywhere.
comm::Task<> Manager::run() {
    co_await begin();
    do {
        pool_.let_go();
        for (bool pauses = false; !pauses;) {
            co_await await_trigger();
            co_await round();
            pauses = co_await wants_pause();
        }
        co_await handle_requests();
    } while (!is_over());
    co_await conclude();
    while (job_.ranks.transport().backlog() != 0) co_await comm::next_step;
}

comm::Task<> Manager::await_trigger() {
    trigger_.round_has_ended(now_);
    do {
        co_await comm::next_step;
        guard_.poll(now_);
    } while (!trigger_.is_due(now_, guard_.is_tight()));
    trigger_.round_begins(now_);
    rank_.fit_history_into(guard_.headroom());
}

Progress Manager::own_progress() {
    const Activity activity = pool_.activity();
    Progress mine{.processed_events = activity.processed,
                  .rolled_back_events = activity.rolled_back,
                  .memory_bytes = guard_.resident(),
                  .requests = job_.requests ? job_.requests() : Requests(),
                  .committed_events = besides_.counters.committed_events + activity.committed};
    mine.requests.shed |= guard_.is_over() && now_ >= next_shed_;
    mine.requests.review = balancer_.is_due(now_) || tuner_.is_due(now_);
    mine.requests.renumber = rank_.needs_renumbering.load(std::memory_order_relaxed);
    mine.requests.impatient = impatient_at_ && now_ >= *impatient_at_;
    return mine;
}

// Finds GVT, commits what is before it, and adds to the requests. Of those, only a pause lapses by itself.
comm::Task<> Manager::round() {
    if (pool_.is_held()) rank_.remote_mail.send_all();
    Progress all = co_await gvt_algorithm(job_.settings.gvt)(rank_, pool_, own_progress(), besides_.counters);
    if (job_.ranks.rank() == 0) ++besides_.counters.gvt_rounds;
    all.gvt = gvt_ = std::max(gvt_, all.gvt);
    requests_.pause = false;
    requests_.merge(all.requests);
    rank_.finality.note_round(gvt_, all.next_stop);
    rank_.ltsf->advance(gvt_, all.window.width());
    inbox_.commit(gvt_);
    if (job_.on_progress && (!impatient_at_ || all.requests.stop)) job_.on_progress(all);
}

// A review takes place while the workers run, and needs a pause only if something is to change.
comm::Task<bool> Manager::wants_pause() {
    if (std::exchange(requests_.review, false) && !is_over()) {
        if (job_.ranks.size() == 1)
            changes_layout_ = tuner_.review(pool_.activity(), now_);
        else
            moves_lps_ = co_await balancer_.review(gvt_, now_);
    }
    co_return is_over() || requests_.any() || changes_layout_ || moves_lps_;
}

// Leaves the workers held.
comm::Task<> Manager::handle_requests() {
    co_await pause_at_gvt();
    while (!is_over()) {
        if (std::exchange(requests_.checkpoint, false)) co_await checkpoint();
        if (!requests_.pause) break;
        for (const Nanos until = now_ + paused_period; now_ < until;) co_await comm::next_step;
        co_await round();
    }
    if (is_over()) co_return;
    if (std::exchange(moves_lps_, false)) co_await move_lps();
    if (std::exchange(changes_layout_, false)) co_await change_layout();
    requests_ = {};
    rank_.finality.thaw();
    rank_.ltsf->advance(gvt_, 0);
}

// Holds the workers, and leaves the run as a sequential one would be at GVT, but for final events ahead of
// it. Whoever looks at the LPs would rather have none. If GVT does not soon pass them, a snapshot can hold
// them as a rule.
comm::Task<> Manager::pause_at_gvt() {
    const auto needs_level = [this] {
        return !job_.ends_at(gvt_) && (is_over() || requests_.checkpoint || requests_.pause || moves_lps_);
    };
    co_await pool_.hold();
    for (Nanos patience = job_.catch_up_time;;) {
        impatient_at_ = now_ + patience;
        requests_.impatient = false;
        const bool levels = needs_level();
        if (levels && rank_.finality.runs_ahead()) co_await catch_up();
        const bool timed_out = levels && requests_.impatient;
        co_await roll_back_to_gvt();
        if (!needs_level() || !(gvt_ < totals_.frontier)) break;
        if (timed_out && !(pause_state_.unsavable && (job_.checkpoints != nullptr || moves_lps_))) break;
        if (timed_out) patience *= 2;
    }
    impatient_at_.reset();
}

// Lets the held workers run until GVT has passed all that is final, or some rank cannot wait.
comm::Task<> Manager::catch_up() {
    const RunTotals all = co_await job_.ranks.all_reduce(own_totals());
    const Key level = rank_.finality.freeze(all.frontier);
    if (!(gvt_ < level)) co_return;
    pool_.let_go();
    do {
        co_await comm::next_step;
        co_await round();
    } while (gvt_ < level && !job_.ends_at(gvt_) && !requests_.impatient && !requests_.renumber);
    co_await pool_.hold();
}

// For held workers: a round once all mail is with its receivers. A relay holds GVT further back, perhaps
// before the event that sent the mail; then pause after pause would undo that event.
comm::Task<> Manager::round_after_mail() {
    if (job_.ranks.size() > 1) {
        co_await pool_.deliver_mail();
        co_await round();
    }
    co_await pool_.deliver_mail();
    co_await round();
}

// For held workers: commits all that is final, undoes the rest, and empties the wire.
comm::Task<> Manager::roll_back_to_gvt() {
    const Nanos began = now_;
    co_await round_after_mail();
    co_await pool_.for_each_shard([this](ShardRunner& runner) { runner.roll_back_to(gvt_); });
    // Cancelled events may have held GVT back, and output is written a round after GVT has passed it.
    for (bool moved = true; moved;) {
        const Key before = gvt_;
        co_await round_after_mail();
        moved = gvt_ != before;
    }
    co_await pool_.for_each_shard([this](ShardRunner& runner) {
        if (!job_.ends_at(gvt_)) runner.sweep(gvt_);
        runner.renumber();
        runner.note_front(gvt_);
    });
    rank_.needs_renumbering.store(false, std::memory_order_relaxed);
    requests_.renumber = false;

    PauseState mine;
    mine.unsavable = std::ranges::any_of(rank_.effect_log.waiting(),
                                         [](const Effect& effect) { return !effect.hooks.empty(); });
    for (Worker& worker : pool_.workers()) mine.merge(std::exchange(worker.runner().pause_state, {}));
    if (std::exchange(requests_.shed, false)) {
        guard_.trim();
        if (guard_.is_over()) mine.over_limit = guard_.resident();
        next_shed_ = now_ + shed_spacing * (now_ - began);
    }
    mine.over_limit = std::max(mine.over_limit, pause_state_.over_limit);
    pause_state_ = co_await job_.ranks.all_reduce(mine);
    totals_ = co_await job_.ranks.all_reduce(own_totals());
}

RunTotals Manager::own_totals() {
    RunTotals mine = besides_;
    for (Worker& worker : pool_.workers()) mine.merge(worker.runner().totals);
    mine.counters.mpi_messages += rank_.remote_mail.event_messages();
    mine.counters.control_messages += job_.ranks.control_messages();
    mine.counters.failed_lock_free_attempts += rank_.ltsf->survey(true).failed_lock_free_attempts;
    return mine;
}

}  // namespace weft::kernel
