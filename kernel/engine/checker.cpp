#include "kernel/engine/checker.hpp"

namespace weft::kernel {

namespace {

// A copy of an LP, such as Time Warp saves.
class SavedLp {
public:
    SavedLp(const detail::LpType& type, const void* state, numa::Arena& arena)
        : type_(type), arena_(arena), copy_(arena.allocate(type.size)) {
        type.copy(copy_, state);
    }
    SavedLp(const SavedLp&) = delete;
    SavedLp& operator=(const SavedLp&) = delete;
    ~SavedLp() {
        type_.destroy(copy_);
        arena_.release(copy_, type_.size);
    }

    void restore(void* state) const {
        type_.destroy(state);
        type_.copy(state, copy_);
    }

private:
    const detail::LpType& type_;
    numa::Arena& arena_;
    void* copy_;
};

}  // namespace

Executor::Sent Checker::run(const Event& event, Lp& lp) {
    const detail::LpType& type = *lps_.traits(lp).type;
    const bool query = event.is(Envelope::query);
    const bool has_undo = !query && lps_.traits(lp).handlers[event.kind()].undo != nullptr;
    const detail::LpCore core = lp.core;
    const Bytes before = state_of(lp);
    const SavedLp saved(type, lps_.state(lp), arena_);

    Executor::Sent sent = executor_.run_with(event, lp, lps_.state(lp));
    if (!executor_.memo()) return sent;
    const Bytes first = result_of(sent, lp);
    if (query && state_of(lp) != before) return executor_.reject(event, "this query changed the LP's state");
    executor_.forget();
    if (has_undo)
        executor_.undo(event, lp, *executor_.memo(), core.random);
    else
        saved.restore(lps_.state(lp));
    lp.core = core;
    if (state_of(lp) != before)
        return executor_.reject(
            event, has_undo ? "its undo handler does not restore the state"
                            : "a copy of the LP changed with it, so they share hidden state, such as "
                              "something behind a pointer");

    sent = executor_.run(event, lp);
    if (result_of(sent, lp) != first)
        return executor_.reject(
            event,
            "run again after a rollback, it did something else: it keeps hidden state outside "
            "the LP, or uses randomness other than ctx.random()");
    if (type.trivial) return sent;

    executor_.forget();
    rebuild(event.receiver, lp, before);
    lp.core = core;
    sent = executor_.run(event, lp);
    if (result_of(sent, lp) != first)
        return executor_.reject(
            event,
            "run again from the serialised LP, it did something else: serialize() leaves out "
            "a member, or the handler depends on the order of an unordered container");
    return sent;
}

Bytes Checker::state_of(Lp& lp) const {
    Bytes bytes;
    lps_.traits(lp).type->encode(lps_.state(lp), bytes);
    return bytes;
}

Bytes Checker::result_of(Executor::Sent sent, Lp& lp) const {
    Bytes bytes = state_of(lp);
    comm::put(bytes, lp.core);
    for (const Event& event : sent) {
        comm::put(bytes, static_cast<const Envelope&>(event));
        if (event.kind() < kinds::first_reserved)
            job_.model.event_types[event.kind()].encode(executor_.as_sent(event), bytes,
                                                        detail::KeyOrder::canonical);
        if (event.kind() == kinds::effect) comm::put_text(bytes, executor_.effects().back().output);
    }
    return bytes;
}

// As a resume does.
void Checker::rebuild(LpId id, Lp& lp, ByteView state) {
    lps_.destroy(id, id + 1, arena_);
    lps_.construct(id, id, job_.settings.seed, arena_);
    lps_.traits(lp).type->decode(lps_.state(lp), state);
}

}  // namespace weft::kernel
