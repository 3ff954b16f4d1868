#include "kernel/timewarp/worker/worker.hpp"

namespace weft::kernel {

namespace {

// A longer gap between two idle steps means that another thread had the core, so it was not lost.
constexpr Nanos longest_poll = std::chrono::microseconds(3);

}  // namespace

bool Worker::step() {
    if (task_.issued.load(std::memory_order_acquire) != tasks_done_) return do_task();
    const Nanos now = rank_.job.clock();
    if (const std::optional<ShardId> shard = rank_.untidy.take(); shard && tidy(*shard, now)) return true;
    const std::uint64_t changes = rank_.ltsf->changes();
    if (idle_since() == changes || rank_.remote_mail.congested() || rank_.effect_log.congested())
        return rest(now);

    const std::optional<Claim> claim = rank_.ltsf->claim(index_, preference_, block_, refusal_);
    const bool progressed = claim && run(*claim, now);

    // A shard can be stuck behind a halt or a full history; then the least one may still need us.
    const bool try_least = claim && !progressed && preference_ == Ltsf::Preference::home;
    preference_ = try_least ? Ltsf::Preference::least : Ltsf::Preference::home;
    if (progressed || try_least) return true;
    rank_.idleness[index_].since.store(changes, std::memory_order_relaxed);
    if (rank_.job.ranks.size() > 1) rank_.remote_mail.send_all();
    return rest(now);
}

// A shard whose events all lie past the window is never claimed for them, and would hoard cancelled ones.
bool Worker::tidy(ShardId shard, Nanos now) {
    if (!rank_.shards[shard].mailbox.is_untidy()) return false;
    const std::optional<Claim> claim = rank_.ltsf->claim_shard(index_, shard);
    if (!claim) {
        rank_.untidy.add(shard);
        return false;
    }
    block_.push_back({shard});
    run(*claim, now);
    return true;
}

bool Worker::run(const Claim& claim, Nanos began) {
    const std::uint64_t rolled_back = runner_.stats().totals.counters.rolled_back_events;
    ChainReport report;
    for (ClaimedShard& holding : block_) {
        runner_.enter(holding.shard);
        runner_.run_chain(claim, began, report);
        runner_.leave(holding);
        if (rank_.job.settings.send != SendPolicy::delayed && &holding != &block_.back())
            runner_.flush(began);
    }
    last_step_ = rank_.job.clock();
    report.rolled_back = runner_.stats().totals.counters.rolled_back_events - rolled_back;
    report.busy = last_step_ - began;
    report.held_back = std::exchange(held_back_, {});
    runner_.stats().busy += report.busy;
    release(began, report);
    return report.processed != 0;
}

void Worker::release(Nanos since, const ChainReport& report) {
    std::vector<Lowering>& lowerings = runner_.flush(since);
    rank_.ltsf->release(index_, block_, lowerings, report);
    committed_.store(runner_.stats().totals.counters.committed_events, std::memory_order_relaxed);
    lowerings.clear();
    block_.clear();
}

bool Worker::rest(Nanos now) {
    if (refusal_ == Ltsf::Refusal::window) held_back_ += std::min(now - last_step_, longest_poll);
    last_step_ = now;
    return false;
}

bool Worker::do_task() {
    const Sharding& sharding = rank_.sharding;
    for (ShardId shard = sharding.first_shard(index_); shard < sharding.first_shard(index_ + 1); ++shard) {
        rank_.ltsf->take(index_, shard);
        runner_.enter(shard);
        task_.work(runner_);
        runner_.leave(block_.emplace_back(ClaimedShard{shard}));
        release({}, {});
    }
    ++tasks_done_;
    task_.done.fetch_add(1, std::memory_order_release);
    return true;
}

}  // namespace weft::kernel
