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
inline bool is_note(const Envelope& event) {
    return event.kind() == kinds::cancel || event.kind() == kinds::effect;
}

class Executor final : public Context {
public:
    Executor(const Job& job, LpTable& lps, Workspace& workspace);

    // Both return what the LP sent, until the next call. Events of the kinds `cancel` and `effect`
    // are notes for the engine, and must not be delivered.
    std::span<const Event> start(Slot slot);

    std::span<const Event> run(const Event& event, Lp& lp) {
        enter(event.key, event.receiver, lp);
        lp.core.digest = extend_digest(lp.core.digest, event);
        try {
            lps_.traits(lp).handlers[event.kind()](lps_.state(lp), event, *this);
        } catch (...) {
            fail(&event);
        }
        return leave();
    }

    // Those of the handlers so far. The engine moves them to the journal.
    std::vector<Effect>& effects() { return effects_; }

    void output(std::string_view line) override;
    void on_commit(std::function<void()> hook) override;
    void stop() override;

private:
    void enter(const Key& key, LpId id, Lp& lp) {
        key_ = key;
        self_ = id;
        core_ = &lp.core;
        incarnation_ = lp.incarnation();
        sent_end_ = sent_.data();
    }

    std::span<const Event> leave() const { return {sent_.data(), sent_end_}; }

    void grow_sent() override;
    decltype(Event::payload) box(ByteView bytes, bool opaque) override;
    Event* find_sent(detail::Kind kind);
    Event& note(detail::Kind kind, const Key& key);
    Effect& effect();
    void fail(const Event* cause);

    const Job& job_;
    LpTable& lps_;
    Workspace& workspace_;
    std::vector<Event> sent_;
    std::size_t effect_note_ = 0;  // where in sent_ the last note of an effect was put
    std::vector<Effect> effects_;
};

// What the exception in flight says.
std::string current_failure();

}  // namespace weft::kernel
