#include "kernel/sequential/sequential.hpp"

#include <thread>

#include "kernel/core/ending/tally.hpp"
#include "kernel/core/job/memory_guard.hpp"
#include "kernel/core/queues/agenda.hpp"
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
          lps_(job.model, job.placement.size(), job.memory),
          executor_(job, lps_, workspace_, 0),
          checker_(job, lps_, executor_, workspace_.arena),
          agenda_(job.settings.event_queue),
          recorder_(job.write_output, job.write_trace),
          guard_(job) {}

    Sequential(const Sequential&) = delete;
    Sequential& operator=(const Sequential&) = delete;

    ~Sequential() {
        if (job_.memory.allocator() == numa::Allocator::system)
            agenda_.release(workspace_, [this](const Event& event) { workspace_.discard(event); });
        lps_.destroy(0, job_.placement.size(), workspace_.arena);
    }

    Outcome run() {
        const FaultTrap::Thread trapped(executor_.trap());
        job_.resume_from != nullptr ? resume(*job_.resume_from) : start();
        for (std::uint64_t batch = 1;;) {
            const Requests requests = commit();
            if (job_.ends_at(gvt_) || requests.stop || census_.over_limit != 0)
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

    void run_events(std::uint64_t size) {
        const Time end = job_.end();
        const bool checking = job_.settings.sync == Sync::check;
        const bool profiled = !job_.settings.profile.empty();
        Standing& standing = census_.standing;
        std::uint64_t done = 0;
        for (; done < size; ++done) {
            const Event* const next = front();
            if (next == nullptr || next->key.time >= end || is_halt(*next)) break;
            const Event& event = executor_.take(*next);
            agenda_.pop();
            if (const Event* const soon = agenda_.ahead(LpTable::prefetch_distance))
                lps_.prefetch(soon->receiver);
            Lp& lp = lps_[event.receiver];
            deliver(checking ? checker_.run(event, lp) : executor_.run(event, lp), event.key);
            if (event.is(Envelope::query)) standing.note_query(executor_.as_sent(event));
            if (profiled) traffic_.count(event.key.sender(), event.receiver);
            workspace_.discard(event);
        }
        if (done != 0) standing.last_event = std::max(standing.last_event, executor_.trap().event.key.time);
        standing.counters.committed_events += done;
        standing.counters.processed_events += done;
        processed_ += done;
    }

    // The earliest event that has not been cancelled.
    const Event* front() {
        const Event* next = agenda_.front(workspace_);
        for (; next != nullptr && agenda_.is_cancelled_timer(*next); next = agenda_.front(workspace_)) {
            workspace_.discard(*next);
            agenda_.pop();
        }
        return next;
    }

    [[gnu::always_inline]] void deliver(std::span<const Event> sent, const Key& cause) {
        for (const Event& event : sent)
            is_note(event) ? take_note(event, cause) : agenda_.push(event, workspace_);
    }

    [[gnu::noinline]] void take_note(const Event& note, const Key& cause) {
        if (note.kind() == kinds::cancel) agenda_.cancel_timer(note.key, cause);
        if (note.kind() == kinds::remark) census_.standing.note_remark(note);
    }

    void start() {
        for (Slot slot = 0; slot < job_.placement.size(); ++slot) {
            deliver(executor_.start(slot), Key::at(0));
            MemoryGuard::check_start(job_, slot);
        }
    }

    void resume(SnapshotSource& source) {
        for (Slot slot = 0; slot < job_.placement.size(); ++slot) {
            lps_.construct(slot, slot, job_.settings.seed, workspace_.arena);
            MemoryGuard::check_start(job_, slot);
        }
        Restorer restorer(job_, lps_, traffic_, journal_, workspace_,
                          [this](const Event& event) { agenda_.push(event, workspace_); });
        while (const std::optional<Block> block = job_.ranks.wait(source.next())) restorer.restore(*block);
        restorer.check_whole();
        census_.standing = source.standing();
    }

    Requests commit() {
        gvt_ = front() == nullptr ? no_event : front()->key;
        journal_.append(executor_.effects());
        recorder_.accept(journal_.commit(gvt_, job_.hook_lock));
        recorder_.write_before(gvt_);
        if (agenda_.is_untidy()) agenda_.sweep(no_event, workspace_);
        guard_.poll(job_.clock());
        if (guard_.is_over()) guard_.trim();
        if (guard_.is_over()) census_.over_limit = guard_.resident();
        const Requests requests = job_.requests ? job_.requests() : Requests();
        if (job_.on_progress)
            job_.on_progress({gvt_,
                              processed_,
                              0,
                              {},
                              guard_.resident(),
                              0,
                              requests,
                              census_.standing.counters.committed_events});
        return requests;
    }

    void checkpoint() {
        if (job_.checkpoints == nullptr) return;
        agenda_.sweep(no_event, workspace_);
        Contents contents{lps_, {}, journal_.waiting(), traffic_.encode()};
        contents.events.reserve(agenda_.size());
        agenda_.for_each([&](const Event& event) { contents.events.push_back(&event); });
        job_.ranks.wait(save_snapshot(job_, {gvt_, census_.standing}, contents));
    }

    Outcome conclude(std::optional<StopReason> interruption) {
        Tally tally;
        tally.note_front(front(), gvt_, census_);
        Outcome outcome = outcome_at(job_, gvt_, census_, interruption);
        if (!census_.failed) {
            checkpoint();
            tally.finish(job_, lps_, executor_, 0, job_.placement.size(), outcome);
        }
        job_.ranks.wait(tally.conclude(job_, traffic_, outcome));
        if (job_.settings.sync == Sync::check && outcome.failure.empty())
            outcome.failure = checker_.check_finish(outcome.gvt);
        if (job_.detailed) outcome.details.workers.push_back({0, 0, seconds(busy_), processed_, 0});
        return outcome;
    }

    const Job& job_;
    Workspace workspace_;
    LpTable lps_;  // a slot is an id here
    Executor executor_;
    Checker checker_;
    Agenda agenda_;
    Journal journal_;
    Recorder recorder_;
    MemoryGuard guard_;
    Census census_;
    Traffic traffic_;
    Key gvt_{};
    std::uint64_t processed_ = 0;  // since the start or the resume
    Nanos busy_{};
};

}  // namespace

Outcome run_sequential(const Job& job) { return Sequential(job).run(); }

}  // namespace weft::kernel
