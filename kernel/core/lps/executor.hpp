// Runs one handler, for either engine, and hands back all that it did as events. One per thread.
//
// A stop or a failure becomes a halt: an event to the LP itself, keyed just after its cause. No
// engine runs a halt or anything behind it. So a rollback cancels one like any other event, GVT
// cannot pass one, and when GVT reaches one, the run ends at the same place on every layout.
#pragma once

#include <ranges>

#include "kernel/base/hash.hpp"
#include "kernel/core/faults/fault_trap.hpp"
#include "kernel/core/job/local_model.hpp"
#include "kernel/core/lps/lp_table.hpp"
#include "kernel/core/output/effect_log.hpp"
#include "kernel/core/queues/workspace.hpp"
#include "kernel/core/statistics/recorder.hpp"

namespace weft::kernel {

inline bool is_halt(const Envelope& event) { return event.key.is_just_after(); }

// Whether a halt comes from stop_after(), and the time at which a halt ends the run.
inline bool is_sent_ahead(const Key& halt) { return halt.depth() == Key::stop_depth; }
inline Time end_by(const Key& halt) {
    return is_sent_ahead(halt) && halt.tie < Key::stop_after_this ? std::nextafter(halt.time, never)
                                                                  : halt.time;
}

// Notes tell the engine what a handler did besides sending, and must not be delivered.
inline bool is_note(const Envelope& event) {
    return event.kind() >= kinds::remark && event.kind() <= kinds::effect;
}

// What the exception in flight says.
std::string current_failure();

class Executor final : public Context {
public:
    // What a handler sent, until the next call.
    using Sent = std::ranges::subrange<Event*>;

    // `trap` may be null.
    Executor(const LocalModel& local, LpTable& lps, Workspace& workspace, FaultTrap* trap);
    Executor(const Executor&) = delete;
    Executor& operator=(const Executor&) = delete;
    ~Executor() { sent_.release(workspace_.arena); }

    FaultTrap& trap() { return trap_; }

    // Makes and starts the LPs of these slots, and hands `deliver` what each has sent.
    void start(Slot first, Slot last, const std::function<void(Slot, Sent)>& deliver);

    // Calls their finish(), and `failed` for each in which that fails.
    void finish(Slot first, Slot last, Results& results, Time now, bool ran_out,
                const std::function<void(Slot)>& before_each,
                const std::function<void(LpId, const std::string&)>& failed);

    // Keeps a copy where it outlasts a fault.
    const Event& take(const Event& event) { return trap_.event = event; }

    [[gnu::always_inline]] Sent run(const Event& event, Lp& lp) {
        if (((event.tag & (Envelope::boxed | Envelope::query)) | tracing_) != 0) [[unlikely]]
            if (tracing_ != 0 || event.is(Envelope::query) || is_boxed_by_trace(event))
                return run_fully(event, lp);
        enter(event.key, event.receiver, lp.core, lp);
        lp.core.digest = extend_digest(lp.core.digest, event);
        call<false>(handles_[static_cast<std::uint8_t>(lp.info) * kinds_ + event.kind()], LpTable::state(lp),
                    event);
        return sent();
    }

    // The same for any event, and it keeps the memo.
    Sent run_fully(const Event& event, Lp& lp);

    // Runs a query on a state and a stamp that may be from its LP's past. What it sends raises the stamp.
    Sent answer(const Event& query, Lp& lp, void* state, std::uint64_t& stamp);

    // Calls `work`, which reads the LP's state before the event's handler. If it fails, so does the event.
    void as_part_of(const Event& event, Lp& lp, auto&& work) {
        enter(event.key, event.receiver, lp.core, lp);
        try {
            const FaultTrap::KernelCall call(trap_);
            trap_.handler.show(event.receiver, event.key.time);
            work();
            trap_.handler.hide();
        } catch (...) {
            trap_.handler.hide();
            lp.info |= Lp::damaged;
            fail(event, "copying the LP: " + current_failure());
        }
    }

    Sent sent() { return {sent_.begin(), sent_end_}; }

    // Runs an event again for its change to the state alone.
    void coast(const Event& event, Lp& lp);

    // Calls the event's undo handler. `random` is the stream from before the event.
    void undo(const Event& event, Lp& lp, const detail::Memo& memo, const Random& random);

    // Frees what the last handler sent, and drops its effects.
    void forget();

    // Makes the event in hand fail, for a reason that the engine has found.
    Sent reject(const Event& event, const std::string& reason);

    // After a fault in the handler of the event in hand: nothing that it did counts, and its LP is damaged.
    void drop_faulted(Lp& lp);
    Sent fail_by(const Fault& fault);

    // The event as it was sent, before tracing boxed its payload.
    Event as_sent(const Event& event) const;

    // What the last handler returned; nothing if it threw.
    const std::optional<detail::Memo>& memo() const { return memo_; }

    // Those of the handlers so far. The engine moves them to the effect log.
    std::vector<Effect>& effects() { return effects_; }

    // For the observations that the engine commits on this thread.
    Recorder& recorder() { return recorder_; }

    // If set, it hears the time of each halt that a handler sends ahead.
    std::function<void(Time)> on_stop_ahead;

    void output(std::string_view line) override;
    void on_commit(std::function<void()> hook) override;

private:
    bool is_boxed_by_trace(const Event& event) const {
        return event.owns_box() && (local_.model.event_types[event.kind()].flags & Envelope::boxed) == 0;
    }

    void enter(const Key& key, LpId id, detail::LpCore& core, const Lp& lp) {
        key_ = key;
        self_ = id;
        core_ = &core;
        incarnation_ = lp.incarnation();
        sent_end_ = sent_.begin();
    }

    template <bool KeepsMemo>
    [[gnu::always_inline]] void call(detail::Handle handle, void* state, const Event& event) {
        try {
            trap_.handler.show(event.receiver, event.key.time);
            const detail::Memo memo = handle(state, event, *this);
            trap_.handler.hide();
            if constexpr (KeepsMemo) memo_.emplace(memo);
        } catch (...) {
            memo_.reset();
            fail_by_exception(event);
        }
    }

    void note_stop() override;
    void send_stop(const Key& key) override;
    void write_row(const detail::Name& table, std::span<const detail::Cell> row) override;
    void grow_sent() override;
    decltype(Event::payload) box(ByteView bytes, bool opaque) override;
    void note_vanished(Time delay) override;
    void trace(const Event* event);
    void note_line(std::uint64_t hash);
    Event& halt();
    Event& note(detail::Kind kind, const Key& key);
    Event* noted(detail::Kind kind, std::size_t index);
    Key& remark();
    Effect& effect();
    void call_each(Slot first, Slot last, detail::Kind call, Time now, auto work, auto recover);
    void fail_by_exception(const Envelope& cause);
    void fail(const Envelope& cause, const std::string& reason);

    const LocalModel& local_;
    LpTable& lps_;
    Workspace& workspace_;
    const std::uint32_t tracing_;
    const std::size_t kinds_;
    std::vector<detail::Handle> handles_;  // by the type in an LP's info, then by Kind
    FaultTrap unarmed_{false, 0};
    FaultTrap& trap_;
    Array<Event> sent_;            // in the arena, for a small block from the heap would share a cache line
    std::size_t effect_note_ = 0;  // where in sent_ the last note of each kind was put
    std::size_t remark_note_ = 0;
    std::vector<Effect> effects_;
    std::optional<detail::Memo> memo_;
    Recorder recorder_;
};

}  // namespace weft::kernel
