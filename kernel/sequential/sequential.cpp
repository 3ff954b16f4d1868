#include "kernel/sequential/sequential.hpp"

#include <thread>

#include "kernel/core/ending/result_collector.hpp"
#include "kernel/core/job/memory_guard.hpp"
#include "kernel/core/lps/prefetcher.hpp"
#include "kernel/core/queues/broadcast.hpp"
#include "kernel/core/queues/pending_events.hpp"
#include "kernel/core/snapshot/snapshot.hpp"
#include "kernel/sequential/checker.hpp"

namespace weft::kernel {

namespace {

// Output, progress and requests get their turn about this often.
constexpr Nanos batch_time = std::chrono::microseconds(500);
constexpr Nanos paused_poll = std::chrono::milliseconds(10);

class Sequential {
public:
    explicit Sequential(const Job& job)
        : job_(job),
          workspace_(job.memory, job.worker_nodes.front()),
          lps_(job.model, job.placement.size(), job.memory, job.statistics.per_lp),
          prefetcher_(job, lps_),
          executor_(job, lps_, workspace_, job.trap_of(0)),
          checker_(job, lps_, executor_, workspace_.arena),
          pending_(job.settings.event_queue),
          output_(job.write_output, job.write_trace, job.write_rows),
          guard_(job) {}

    Sequential(const Sequential&) = delete;
    Sequential& operator=(const Sequential&) = delete;

    ~Sequential() {
        if (job_.memory.allocator() == numa::Allocator::system)
            pending_.release(workspace_, [this](const Event& event) { workspace_.discard(event); });
        lps_.destroy(0, job_.placement.size(), workspace_.arena);
    }

    Outcome run() {
        const FaultTrap::Thread trapped(executor_.trap());
        job_.resume_from != nullptr ? resume(*job_.resume_from) : start();
        for (std::uint64_t batch = 1;;) {
            const Requests requests = commit();
            if (job_.ends_at(gvt_) || requests.stop || pause_state_.over_limit != 0)
                return conclude(requests.stop);
            if (requests.checkpoint) checkpoint();
            if (requests.pause) {
                std::this_thread::sleep_for(paused_poll);
                continue;
            }
            const Nanos began = job_.clock();
            run_batch(batch);
            const Nanos took = job_.clock() - began;
            busy_ += took;
            batch = took < batch_time ? 2 * batch : (batch + 1) / 2;
        }
    }

private:
    void run_batch(std::uint64_t size) {
        const Fault* const fault = executor_.trap().attempt([&] { run_events(size); });
        if (fault == nullptr) return;
        const Event& event = executor_.trap().event;
        executor_.drop_faulted(lps_[event.receiver]);
        deliver(executor_.fail_by(*fault), event.key);
        workspace_.discard(event);
    }

    [[gnu::noinline]] void run_events(std::uint64_t size) {
        const Time end = job_.end();
        const bool checking = job_.settings.sync == Sync::check;
        const bool profiled = !job_.settings.profile.empty();
        std::uint64_t done = 0;
        for (; done < size; ++done) {
            const Event* const next = front();
            if (next == nullptr || next->key.time >= end || is_halt(*next)) break;
            const Event& event = executor_.take(*next);
            pending_.pop();
            prefetcher_.fetch(pending_, [](Slot) {});
            Lp& lp = prefetcher_.lp_at(event.receiver);
            deliver(checking ? checker_.run(event, lp) : executor_.run(event, lp), event.key);
            if (profiled) traffic_.count(event.key.sender(), event.receiver);
            if ((event.tag & (Envelope::query | Envelope::boxed)) == 0) continue;
            if (event.is(Envelope::query)) totals_.note_query(executor_.as_sent(event));
            workspace_.discard(event);
        }
        if (done != 0) totals_.last_event = std::max(totals_.last_event, executor_.trap().event.key.time);
        totals_.counters.committed_events += done;
        totals_.counters.processed_events += done;
        processed_ += done;
    }

    // The earliest event that has not been cancelled.
    [[gnu::always_inline]] const Event* front() {
        const Event* const next = pending_.front(workspace_);
        return next != nullptr && next->is(Envelope::timer) ? skip_cancelled(next) : next;
    }

    [[gnu::noinline]] const Event* skip_cancelled(const Event* next) {
        for (; next != nullptr && pending_.is_cancelled_timer(*next); next = pending_.front(workspace_)) {
            pending_.forget_timer(next->key);
            workspace_.discard(*next);
            pending_.pop();
            prefetcher_.fetch(pending_, [](Slot) {});
        }
        return next;
    }

    [[gnu::always_inline]] void deliver(Executor::Sent sent, const Key& cause) {
        for (Event& event : sent) {
            if (!is_note(event))
                pending_.push(event, workspace_);
            else if (Observation::is(event))
                executor_.recorder().take(event);
            else
                take_note(event, cause);
        }
    }

    [[gnu::noinline]] void take_note(Event& note, const Key& cause) {
        if (note.kind() == kinds::cancel) pending_.cancel_timer(note.key, cause);
        if (note.kind() == kinds::remark) totals_.note_remark(note);
        if (note.kind() != kinds::range) return;
        const Broadcast all = Broadcast::take(&note);
        job_.placement.for_each_own(all.receivers(),
                                    [&](LpId lp) { pending_.push(all.member(lp, workspace_), workspace_); });
        workspace_.discard(all.first);
    }

    void start() {
        executor_.start(0, job_.placement.size(), [this](Slot slot, Executor::Sent sent) {
            deliver(sent, Key::at(0));
            MemoryGuard::check_start(job_, slot);
        });
    }

    void resume(SnapshotSource& source) {
        for (Slot slot = 0; slot < job_.placement.size(); ++slot) {
            lps_.construct(slot, slot, job_.settings.seed, workspace_.arena);
            MemoryGuard::check_start(job_, slot);
        }
        Restorer restorer(job_, lps_, traffic_, executor_.recorder().store(), effect_log_, workspace_,
                          [this](const Event& event) { pending_.push(event, workspace_); });
        while (const std::optional<Block> block = job_.ranks.wait(source.next())) restorer.restore(*block);
        restorer.check_whole();
        totals_ = source.totals();
    }

    Requests commit() {
        gvt_ = front() == nullptr ? no_event : front()->key;
        effect_log_.append(executor_.effects());
        output_.accept(effect_log_.commit(gvt_, job_.hook_lock));
        output_.write_before(gvt_);
        if (pending_.is_untidy()) pending_.sweep(gvt_, workspace_);
        guard_.poll(job_.clock());
        if (guard_.is_over()) guard_.trim();
        if (guard_.is_over()) pause_state_.over_limit = guard_.resident();
        const Requests requests = job_.requests ? job_.requests() : Requests();
        if (job_.on_progress)
            job_.on_progress(
                {gvt_, processed_, 0, {}, guard_.resident(), 0, requests, totals_.counters.committed_events});
        return requests;
    }

    void checkpoint() {
        if (job_.checkpoints == nullptr) return;
        pending_.sweep(no_event, workspace_);
        Contents contents{lps_, {}, effect_log_.waiting(), traffic_.encode(), &executor_.recorder().store()};
        contents.events.reserve(pending_.size());
        pending_.for_each([&](const Event& event) { contents.events.push_back(&event); });
        job_.ranks.wait(save_snapshot(job_, {gvt_, totals_}, contents));
    }

    Outcome conclude(std::optional<StopReason> interruption) {
        ResultCollector results;
        results.note_front(front(), gvt_, pause_state_);
        Outcome outcome = outcome_at(job_, gvt_, totals_, pause_state_, interruption);
        if (!pause_state_.failed) {
            checkpoint();
            results.finish(job_, lps_, executor_, 0, job_.placement.size(), outcome);
        }
        job_.ranks.wait(results.conclude(job_, traffic_, executor_.recorder().store(), outcome));
        if (job_.settings.sync == Sync::check && outcome.failure.empty())
            outcome.failure = checker_.check_finish(outcome.gvt);
        if (job_.detailed) outcome.details.workers.push_back({0, 0, seconds(busy_), processed_, 0});
        return outcome;
    }

    const Job& job_;
    Workspace workspace_;
    LpTable lps_;  // a slot is an id here
    Prefetcher prefetcher_;
    Executor executor_;
    Checker checker_;
    PendingEvents pending_;
    EffectLog effect_log_;
    OutputMerger output_;
    MemoryGuard guard_;
    RunTotals totals_;
    PauseState pause_state_;
    Traffic traffic_;
    Key gvt_{};
    std::uint64_t processed_ = 0;  // since the start or the resume
    Nanos busy_{};
};

}  // namespace

Outcome run_sequential(const Job& job) { return Sequential(job).run(); }

}  // namespace weft::kernel
