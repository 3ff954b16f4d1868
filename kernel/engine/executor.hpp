// Runs one handler, for either engine, and hands back all that it did as events. One per thread.
//
// A stop or a failure becomes a halt: an event to the LP itself, keyed just after its cause. No
// engine runs a halt or anything behind it. So a rollback cancels one like any other event, GVT
// cannot pass one, and when GVT reaches one, the run ends at the same place on every layout.
#pragma once

#include "kernel/engine/job.hpp"
#include "kernel/engine/lp_table.hpp"
#include "kernel/model/hash.hpp"
#include "kernel/queues/workspace.hpp"
#include "kernel/record/journal.hpp"

namespace weft::kernel {

inline bool is_halt(const Envelope& event) { return event.key.is_just_after(); }

// Notes tell the engine what a handler did besides sending, and must not be delivered.
inline bool is_note(const Envelope& event) {
    return event.kind() == kinds::cancel || event.kind() == kinds::effect;
}

class Executor final : public Context {
public:
    // What a handler sent, until the next call.
    using Sent = std::span<Event>;

    Executor(const Job& job, LpTable& lps, Workspace& workspace, unsigned worker);

    Sent start(Slot slot);

    [[gnu::always_inline]] Sent run(const Event& event, Lp& lp) {
        if (((event.tag & (Envelope::boxed | Envelope::query)) | tracing_) != 0) [[unlikely]]
            return run_with(event, lp, lps_.state(lp));
        enter(event.key, event.receiver, lp.core, lp);
        lp.core.digest = extend_digest(lp.core.digest, event);
        call(lps_.traits(lp).handlers[event.kind()].handle, lps_.state(lp), event);
        return sent();
    }

    // A query may be given a past state of its LP.
    Sent run_with(const Event& event, Lp& lp, void* state);

    // Runs an event again for its change to the state alone.
    void coast(const Event& event, Lp& lp);

    // Calls the event's undo handler. `random` is the stream from before the event.
    void undo(const Event& event, Lp& lp, const detail::Memo& memo, const Random& random);

    // Frees what the last handler sent, and drops its effects.
    void forget();

    // Makes the event in hand fail, for a reason that the engine has found.
    Sent reject(const Event& event, const std::string& reason);

    // The event as it was sent, before tracing boxed its payload.
    Event as_sent(const Event& event) const;

    // What the last handler returned; nothing if it threw.
    const std::optional<detail::Memo>& memo() const { return memo_; }

    // Those of the handlers so far. The engine moves them to the journal.
    std::vector<Effect>& effects() { return effects_; }

    void rest() { beacon_.hide(); }

    void output(std::string_view line) override;
    void on_commit(std::function<void()> hook) override;
    void stop() override;

private:
    void enter(const Key& key, LpId id, detail::LpCore& core, const Lp& lp) {
        key_ = key;
        self_ = id;
        core_ = &core;
        incarnation_ = lp.incarnation();
        sent_end_ = sent_.data();
        beacon_.show(id, key.time);
    }

    [[gnu::always_inline]] detail::Memo call(detail::Handle handle, void* state, const Event& event) {
        try {
            return handle(state, event, *this);
        } catch (...) {
            fail(&event, nullptr);
            return {};
        }
    }

    Sent sent() { return {sent_.data(), sent_end_}; }

    void grow_sent() override;
    decltype(Event::payload) box(ByteView bytes, bool opaque) override;
    void trace(const Event* event);
    Event* find_sent(detail::Kind kind);
    Event& note(detail::Kind kind, const Key& key);
    bool has_effect();
    Effect& effect();
    void fail(const Event* cause, const std::string* reason);

    const Job& job_;
    LpTable& lps_;
    Workspace& workspace_;
    const std::uint32_t tracing_;
    Beacon unseen_;
    Beacon& beacon_;
    std::vector<Event> sent_;
    std::size_t effect_note_ = 0;  // where in sent_ the last note of an effect was put
    std::vector<Effect> effects_;
    std::optional<detail::Memo> memo_;
};

// What the exception in flight says.
std::string current_failure();

}  // namespace weft::kernel
