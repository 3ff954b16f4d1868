#include "kernel/engine/sequential.hpp"

#include "kernel/engine/executor.hpp"
#include "kernel/engine/tally.hpp"
#include "kernel/engine/timers.hpp"

namespace weft::kernel {

namespace {

// Output, progress and the purge of timers get their turn about this often.
constexpr Nanos batch_time = std::chrono::microseconds(500);

class Sequential {
public:
    explicit Sequential(const Job& job)
        : job_(job),
          workspace_(job.memory, job.worker_nodes.front()),
          lps_(job.model, job.placement.size(), job.memory),
          executor_(job, lps_, workspace_),
          recorder_(job.write_output) {}

    Sequential(const Sequential&) = delete;
    Sequential& operator=(const Sequential&) = delete;

    ~Sequential() {
        if (job_.memory.allocator() == numa::Allocator::system)
            queue_.release(workspace_, [this](const Event& event) { workspace_.discard(event); });
        lps_.destroy(0, job_.placement.size(), workspace_.arena);
    }

    Outcome run() {
        for (Slot slot = 0; slot < job_.placement.size(); ++slot) deliver(executor_.start(slot), Key::at(0));
        for (std::uint64_t batch = 1; commit();) {
            const Nanos began = job_.clock();
            run_batch(batch);
            batch = job_.clock() - began < batch_time ? 2 * batch : (batch + 1) / 2;
        }
        return conclude();
    }

private:
    void run_batch(std::uint64_t size) {
        const Time end = job_.end();
        const bool profiled = !job_.settings.profile.empty();
        std::uint64_t done = 0;
        for (; done < size; ++done) {
            const Event* const next = front();
            if (next == nullptr || next->key.time >= end || is_halt(*next)) break;
            const Event event = *next;
            queue_.pop();
            if (const Event* const soon = queue_.ahead(LpTable::prefetch_distance))
                lps_.prefetch(soon->receiver);
            deliver(executor_.run(event, lps_[event.receiver]), event.key);
            workspace_.discard(event);
            if (profiled) tally_.traffic().count(event.key.sender(), event.receiver);
            standing_.last_event = event.key.time;
        }
        standing_.counters.processed_events = standing_.counters.committed_events += done;
    }

    // The earliest event that has not been cancelled.
    const Event* front() {
        const Event* next = queue_.front(workspace_);
        for (; next != nullptr && timers_.contains(*next); next = queue_.front(workspace_)) {
            workspace_.discard(*next);
            queue_.pop();
        }
        return next;
    }

    void deliver(std::span<const Event> sent, const Key& cause) {
        for (const Event& event : sent) {
            if (!is_note(event)) [[likely]]
                queue_.push(event, workspace_);
            else if (event.kind() == kinds::cancel)
                timers_.cancel(event.key, cause);
        }
    }

    // Says whether the run goes on.
    bool commit() {
        gvt_ = front() == nullptr ? no_event : front()->key;
        journal_.append(executor_.effects());
        recorder_.accept(journal_.commit(gvt_));
        recorder_.write_before(gvt_);
        timers_.purge(queue_, gvt_, workspace_);
        if (job_.on_progress) job_.on_progress({gvt_, standing_.counters.processed_events, 0});
        return !job_.ends_at(gvt_);
    }

    Outcome conclude() {
        tally_.note_front(front(), gvt_, standing_);
        Outcome outcome = outcome_at(job_, gvt_, standing_);
        if (!standing_.failed) tally_.finish(job_, lps_, 0, job_.placement.size(), outcome.gvt);
        job_.ranks.wait(tally_.conclude(job_, outcome));
        return outcome;
    }

    const Job& job_;
    Workspace workspace_;
    LpTable lps_;  // a slot is an id here
    Executor executor_;
    Ladder queue_;
    CancelledTimers timers_;
    Journal journal_;
    Recorder recorder_;
    Standing standing_;
    Tally tally_;
    Key gvt_{};
};

}  // namespace

Outcome run_sequential(const Job& job) { return Sequential(job).run(); }

}  // namespace weft::kernel
