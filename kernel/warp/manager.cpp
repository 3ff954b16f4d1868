#include "kernel/warp/manager.hpp"

#include "kernel/sync/mattern.hpp"

namespace weft::kernel {

namespace {

// Across ranks the window moves only with GVT, so a round follows the last almost at once. A lone
// rank's workers read GVT off the LTSF, and its rounds serve only output and the end of the run.
constexpr Nanos gvt_period_across_ranks = std::chrono::microseconds(5);
constexpr Nanos gvt_period_alone = std::chrono::microseconds(500);

}  // namespace

Manager::Manager(Commons& commons, Chore& chore, std::deque<Worker>& workers)
    : commons_(commons),
      job_(commons.job),
      chore_(chore),
      workers_(workers),
      gvt_period_(job_.settings.gvt_period.value_or(job_.ranks.size() > 1 ? gvt_period_across_ranks
                                                                          : gvt_period_alone)),
      workspace_(job_.memory, job_.worker_nodes.front()),
      outbox_(commons, workspace_),
      recorder_(job_.write_output),
      protocol_(run()) {}

bool Manager::step() {
    const std::unique_lock lock(stepping_, std::try_to_lock);
    if (!lock || finished()) return false;
    now_ = job_.clock();
    const Key gvt_before = gvt_;
    const bool delivered = job_.ranks.size() > 1 && deliver_messages();
    if (protocol_.step()) {
        protocol_.result();
        finished_.store(true, std::memory_order_release);
    }
    return delivered || gvt_ != gvt_before;
}

bool Manager::deliver_messages() {
    commons_.exchange.send_overdue(now_);
    job_.ranks.poll();
    bool delivered = false;
    while (std::optional<comm::Message> message = job_.ranks.take()) {
        delivered = true;
        commons_.exchange.note_received(*message);
        if (message->channel == comm::Channel::records) {
            recorder_.accept(std::move(message->bytes));
            continue;
        }
        for (comm::Reader reader(message->bytes); !reader.done();) {
            Event event = get_event(reader, workspace_);
            event.tag |= Envelope::remote;
            outbox_.add(event, job_.placement.slot_of(event.receiver));
        }
    }
    outbox_.flush(now_);
    commons_.ltsf.lower(outbox_.lowerings());
    outbox_.lowerings().clear();
    return delivered;
}

// GVT also detects termination: it is past every event only when none is left, anywhere.
comm::Task<> Manager::run() {
    co_await for_each_shard(&Runner::start_lps);
    commons_.ltsf.open();
    while (!job_.ends_at(gvt_)) {
        const Nanos due = now_ + gvt_period_;
        co_await advance_gvt();
        do co_await comm::next_step;
        while (now_ < due);
    }
    co_await settle();
    co_await conclude();
    while (job_.ranks.transport().backlog() != 0) co_await comm::next_step;
}

comm::Task<> Manager::advance_gvt() {
    const Progress progress = co_await mattern_round(commons_);
    ++gvt_rounds_;
    // Records are coloured like events, so this round has brought in all those of the last.
    recorder_.write_before(gvt_);
    gvt_ = progress.gvt;
    commons_.ltsf.advance(gvt_);
    Bytes records = commons_.journal.commit(gvt_);
    if (job_.ranks.rank() == 0)
        recorder_.accept(std::move(records));
    else if (!records.empty())
        commons_.exchange.send_records(std::move(records));
    if (job_.on_progress) job_.on_progress(progress);
}

// Stops the workers and leaves the run as a sequential one would be at GVT: all before it committed
// and written, nothing after it run, nothing on the wire.
comm::Task<> Manager::settle() {
    while (!commons_.ltsf.close()) co_await comm::next_step;
    commons_.exchange.send_all();
    co_await advance_gvt();
    const std::function<void(Runner&)> roll_back = [this](Runner& runner) { runner.settle(gvt_); };
    co_await for_each_shard(roll_back);
    commons_.exchange.send_all();
    co_await mattern_round(commons_);
    recorder_.write_before(gvt_);
}

comm::Task<> Manager::conclude() {
    const std::function<void(Runner&)> look = [this](Runner& runner) { runner.note_front(gvt_); };
    co_await for_each_shard(look);
    const Standing all = co_await job_.ranks.all_reduce(standing());
    outcome_ = outcome_at(job_, gvt_, all);

    const std::function<void(Runner&)> finish = [this](Runner& runner) { runner.finish_lps(outcome_.gvt); };
    if (!all.failed) co_await for_each_shard(finish);
    Tally tally;
    for (Worker& worker : workers_) {
        tally.merge(worker.runner().tally().encode());
        tally.traffic().merge(worker.runner().tally().traffic().encode());
    }
    co_await tally.conclude(job_, outcome_);
}

comm::Task<> Manager::for_each_shard(std::function<void(Runner&)> work) {
    chore_.work = std::move(work);
    const std::uint64_t issued = chore_.issued.fetch_add(1, std::memory_order_release) + 1;
    while (chore_.done.load(std::memory_order_acquire) != issued * workers_.size()) co_await comm::next_step;
}

Standing Manager::standing() {
    Standing standing;
    for (Worker& worker : workers_) standing.merge(worker.runner().standing());
    standing.counters.mpi_messages += commons_.exchange.event_messages();
    standing.counters.control_messages += job_.ranks.control_messages();
    if (job_.ranks.rank() == 0) standing.counters.gvt_rounds += gvt_rounds_;
    return standing;
}

}  // namespace weft::kernel
