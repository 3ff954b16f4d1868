#include "kernel/timewarp/manager/manager.hpp"

#include "kernel/timewarp/gvt/gvt.hpp"

namespace weft::kernel {

namespace {

// Between rounds while paused: soon enough for a person, and next to no load.
constexpr Nanos paused_period = std::chrono::milliseconds(10);

// A rank that stays at its memory limit spends at most one part in this many on shedding.
constexpr int shed_spacing = 10;

struct Latest {
    Key key;

    void merge(const Latest& other) { key = std::max(key, other.key); }
};

// Why any rank would rather not wait for GVT to catch up.
struct Impatience {
    bool timed_out;
    bool needs_renumbering;

    void merge(const Impatience& other) {
        timed_out |= other.timed_out;
        needs_renumbering |= other.needs_renumbering;
    }
};

}  // namespace

Manager::Manager(RankState& rank_state, WorkerPool& pool, Archive& archive, Balancer& balancer,
                 WorkerTuner& tuner)
    : rank_(rank_state),
      job_(rank_state.job),
      pool_(pool),
      archive_(archive),
      balancer_(balancer),
      tuner_(tuner),
      counters_(archive.past().totals.counters),
      inbox_(rank_state),
      trigger_(rank_state),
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
    for (bool going_on = true; going_on;) {
        co_await await_trigger();
        co_await advance_gvt();
        if (is_over() || requests_.any()) going_on = co_await handle_requests();
    }
    if (!handover_) co_await conclude();
    while (job_.ranks.transport().backlog() != 0) co_await comm::next_step;
}

comm::Task<> Manager::begin() {
    if (job_.resume_from == nullptr) {
        co_await pool_.for_each_shard(&ShardRunner::start_lps);
    } else {
        co_await pool_.for_each_shard(&ShardRunner::construct_lps);
        Restorer restorer(job_, rank_.lps, archive_.past().profile, rank_.effect_log, inbox_.workspace(),
                          [this](const Event& event) { inbox_.add(event); });
        while (true) {
            const std::optional<Block> block = co_await job_.resume_from->next();
            if (!block) break;
            restorer.restore(*block);
            inbox_.flush();
            if (block->type == Block::Type::events) co_await pool_.for_each_shard([](ShardRunner&) {});
        }
        restorer.check_whole();
        archive_.past().totals.merge(job_.resume_from->totals());
    }
    balancer_.engine_starts(job_.clock());
    tuner_.engine_starts(job_.clock());
    rank_.ltsf->let_go();
}

comm::Task<> Manager::await_trigger() {
    do {
        co_await comm::next_step;
        guard_.poll(now_);
    } while (!guard_.is_tight() && !trigger_.is_due(now_));
    trigger_.round_begins(now_);
    rank_.fit_history_into(guard_.headroom());
}

Progress Manager::own_progress() {
    Progress mine = archive_.earlier_progress();
    for (const Worker& worker : pool_.workers()) mine.committed_events += worker.committed_events();
    mine.memory_bytes = guard_.resident();
    if (job_.requests) mine.requests = job_.requests();
    mine.requests.shed |= guard_.is_over() && now_ >= next_shed_;
    mine.requests.review = balancer_.is_due(now_) || tuner_.is_due(now_);
    mine.requests.renumber = rank_.needs_renumbering.load(std::memory_order_relaxed);
    return mine;
}

comm::Task<> Manager::advance_gvt() {
    Progress all = co_await gvt_algorithm(job_.settings.gvt)(rank_, own_progress(), counters_);
    if (job_.ranks.rank() == 0) ++counters_.gvt_rounds;
    all.gvt = gvt_ = std::max(gvt_, all.gvt);
    requests_ = all.requests;
    if (job_.ranks.size() > 1) common_window_ = all.window.width();
    move_window();
    inbox_.commit(gvt_);
    if (job_.on_progress) job_.on_progress(all);
}

// Acts on the requests, and says whether this engine goes on.
comm::Task<bool> Manager::handle_requests() {
    bool unbalanced = false;
    bool reshaped = false;
    if (requests_.review && !is_over()) {
        if (job_.ranks.size() == 1)
            reshaped = tuner_.review(rank_.ltsf->survey().totals, now_);
        else
            unbalanced = co_await balancer_.review(rank_, gvt_, now_);
    }
    if (!unbalanced && !reshaped && !is_over() && !requests_.checkpoint && !requests_.shed &&
        !requests_.pause && !requests_.renumber)
        co_return true;

    co_await pause_at_gvt(job_.checkpoints != nullptr || unbalanced || reshaped);
    while (requests_.pause && !is_over()) {
        if (requests_.checkpoint) co_await checkpoint();
        for (const Nanos until = now_ + paused_period; now_ < until;) co_await comm::next_step;
        co_await advance_gvt();
    }
    if (is_over()) co_return false;
    if (requests_.checkpoint) co_await checkpoint();
    if (unbalanced) co_await rebalance();
    counters_.reshapes += reshaped ? 1 : 0;
    if (reshaped) co_await hand_over({});
    if (handover_) co_return false;
    rank_.finality.thaw();
    move_window();
    rank_.ltsf->let_go();
    co_return true;
}

comm::Task<> Manager::hold_workers() {
    rank_.ltsf->hold();
    while (rank_.ltsf->has_claims()) co_await comm::next_step;
}

// A round that takes no requests, whatever the GVT algorithm.
comm::Task<> Manager::plain_round() {
    const Progress all = co_await mattern_gvt(rank_, Progress(), counters_);
    inbox_.commit(gvt_ = std::max(gvt_, all.gvt));
}

// Holds the workers, and leaves the run as a sequential one would be at GVT. If final events are so far ahead
// that GVT does not soon pass them, their LPs stay ahead, which a snapshot can hold as a rule.
comm::Task<> Manager::pause_at_gvt(bool saves) {
    co_await hold_workers();
    for (Nanos patience = job_.catch_up_time;;) {
        const bool timed_out = co_await catch_up(patience);
        co_await settle();
        if (job_.ends_at(gvt_) || !(gvt_ < pause_state_.totals.frontier)) co_return;
        if (timed_out && !(saves && pause_state_.unsavable)) co_return;
        if (timed_out) patience *= 2;
    }
}

// Lets the held workers run until GVT has passed all that is final. Says whether that took too long.
comm::Task<bool> Manager::catch_up(Nanos patience) {
    if (job_.model.lookahead == 0 || job_.ends_at(gvt_)) co_return false;
    const Latest frontier = co_await job_.ranks.all_reduce(Latest{archive_.totals(rank_, pool_).frontier});
    const Key level = rank_.finality.freeze(frontier.key);
    const Nanos deadline = now_ + patience;
    Impatience all{};
    move_window();
    rank_.ltsf->let_go();
    while (gvt_ < level && !job_.ends_at(gvt_) && !all.timed_out && !all.needs_renumbering) {
        co_await comm::next_step;
        co_await plain_round();
        move_window();
        all = co_await job_.ranks.all_reduce(
            Impatience{now_ >= deadline, rank_.needs_renumbering.load(std::memory_order_relaxed)});
    }
    co_await hold_workers();
    co_return all.timed_out;
}

// For held workers: commits all that is final, undoes the rest, and empties the wire.
comm::Task<> Manager::settle() {
    const Nanos began = now_;
    rank_.remote_mail.send_all();
    co_await plain_round();

    co_await pool_.for_each_shard([this](ShardRunner& runner) { runner.settle(gvt_); });
    rank_.remote_mail.send_all();
    co_await mattern_gvt(rank_, Progress(), counters_);
    inbox_.commit(gvt_);

    co_await pool_.for_each_shard([this](ShardRunner& runner) {
        if (!job_.ends_at(gvt_)) runner.sweep(gvt_);
        runner.renumber();
        runner.note_front(gvt_);
    });
    rank_.needs_renumbering.store(false, std::memory_order_relaxed);
    PauseState mine{archive_.totals(rank_, pool_)};
    mine.totals.counters.control_messages += job_.ranks.control_messages();
    mine.unsavable = std::ranges::any_of(rank_.effect_log.waiting(),
                                         [](const Effect& effect) { return !effect.hooks.empty(); });
    for (Worker& worker : pool_.workers()) mine.merge(std::exchange(worker.runner().pause_state(), {}));
    if (requests_.shed) {
        guard_.trim();
        if (guard_.is_over()) mine.over_limit = guard_.resident();
        next_shed_ = now_ + shed_spacing * (now_ - began);
    }
    pause_state_ = co_await job_.ranks.all_reduce(mine);
}

comm::Task<Contents> Manager::live_contents() {
    co_await pool_.for_each_shard([this](ShardRunner& runner) { runner.sweep(gvt_); });
    Contents contents{rank_.lps, {}, rank_.effect_log.waiting(), {}};
    std::size_t pending = 0;
    for (const Shard& shard : rank_.shards) pending += shard.queue.size();
    contents.events.reserve(pending);
    for (const Shard& shard : rank_.shards)
        shard.queue.for_each([&](const Event& event) { contents.events.push_back(&event); });
    co_return contents;
}

comm::Task<> Manager::checkpoint() {
    if (job_.checkpoints == nullptr) co_return;
    Contents contents = co_await live_contents();
    contents.traffic = archive_.profile(pool_).encode();
    const Position position{gvt_, pause_state_.totals};
    co_await save_snapshot(job_, position, contents);
}

comm::Task<> Manager::rebalance() {
    inbox_.set_delivering(false);
    const std::vector<Move> moves = co_await balancer_.plan(rank_, pool_);
    inbox_.set_delivering(moves.empty());
    if (moves.empty()) co_return;
    if (job_.ranks.rank() == 0) {
        counters_.migrated_lps += moves.size();
        ++counters_.migrations;
    }
    co_await hand_over(moves);
}

comm::Task<> Manager::hand_over(std::vector<Move> moves) {
    const Contents contents = co_await live_contents();
    handover_ = co_await migrate(job_, moves, contents);
    archive_.absorb(rank_, pool_);
}

comm::Task<> Manager::conclude() {
    outcome_ = outcome_at(job_, gvt_, pause_state_, requests_.stop);
    if (!pause_state_.failed) {
        co_await checkpoint();
        co_await pool_.for_each_shard([this](ShardRunner& runner) { runner.finish_lps(outcome_); });
    }
    outcome_.load_imbalance = co_await balancer_.imbalance(rank_);
    archive_.absorb(rank_, pool_);
    ResultCollector results;
    for (Worker& worker : pool_.workers()) results.merge(worker.runner().results().encode());
    co_await results.conclude(job_, archive_.past().profile, outcome_);
    if (job_.detailed) outcome_.details = co_await archive_.gather_details(job_.ranks);
}

}  // namespace weft::kernel
