#include "kernel/warp/worker.hpp"

namespace weft::kernel {

namespace {

// A longer gap between two idle steps means that another thread had the core, so it was not lost.
constexpr Nanos longest_poll = std::chrono::microseconds(3);

}  // namespace

bool Worker::step() {
    if (chore_.issued.load(std::memory_order_acquire) != chores_done_) return do_chore();
    const Nanos now = commons_.job.clock();
    const std::uint64_t changes = commons_.ltsf.changes();
    if (idle_at_ == changes || commons_.exchange.congested()) return rest(now);

    const std::optional<Claim> claim = commons_.ltsf.claim(index_, preference_, refusal_);
    bool progressed = false;
    if (claim) {
        runner_.enter(claim->shard);
        ChainReport report = runner_.run_chain(*claim);
        last_step_ = commons_.job.clock();
        report.busy = last_step_ - now;
        report.held_back = std::exchange(held_back_, {});
        runner_.leave(index_, now, report);
        progressed = report.processed != 0;
    }

    // A shard can be stuck behind a halt or a full history; then the least one may still need us.
    const bool try_least = claim && !progressed && preference_ == Ltsf::Preference::home;
    preference_ = try_least ? Ltsf::Preference::least : Ltsf::Preference::home;
    idle_at_.reset();
    if (progressed || try_least) return true;
    idle_at_ = changes;
    if (commons_.job.ranks.size() > 1) commons_.exchange.send_all();
    return rest(now);
}

bool Worker::rest(Nanos now) {
    if (refusal_ == Ltsf::Refusal::window) held_back_ += std::min(now - last_step_, longest_poll);
    last_step_ = now;
    return false;
}

bool Worker::do_chore() {
    const Sharding& sharding = commons_.sharding;
    for (ShardId shard = sharding.first_shard(index_); shard < sharding.first_shard(index_ + 1); ++shard) {
        commons_.ltsf.take(index_, shard);
        runner_.enter(shard);
        chore_.work(runner_);
        runner_.leave(index_, {}, {});
    }
    ++chores_done_;
    chore_.done.fetch_add(1, std::memory_order_release);
    return true;
}

}  // namespace weft::kernel
