#include "kernel/sequential/checker.hpp"

#include <fmt/format.h>

#include "kernel/core/ending/finish_rows.hpp"

namespace weft::kernel {

namespace {

using detail::KeyOrder;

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
    const Bytes serialised = type.trivial ? Bytes() : state_of(lp, KeyOrder::as_iterated);
    const SavedLp saved(type, lps_.state(lp), arena_);

    Executor::Sent sent = executor_.run_fully(event, lp);
    if (!executor_.memo()) return sent;
    const Bytes first = effects_of(sent, lp);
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
    if (effects_of(sent, lp) != first)
        return executor_.reject(
            event,
            std::string("run again after a rollback, it did something else: it keeps hidden state outside "
                        "the LP, or uses randomness other than ctx.random()") +
                (has_undo && !type.trivial ? ", or depends on the order of an unordered container" : ""));
    const bool reordered = reorder_payload(event);
    if (type.trivial && !reordered) return sent;

    executor_.forget();
    if (type.trivial)
        saved.restore(lps_.state(lp));
    else if (const std::string fault = rebuild(event.receiver, lp, serialised); !fault.empty())
        return executor_.reject(event, fault);
    lp.core = core;
    sent = executor_.run(event, lp);
    if (effects_of(sent, lp) != first)
        return executor_.reject(
            event,
            "run again from the serialised LP and event, it did something else: serialize() leaves out "
            "a member, or the handler depends on the order of an unordered container");
    return sent;
}

std::string Checker::check_finish(Time now) {
    for (LpId id = 0; id < local_.model.lp_count; ++id) {
        Lp& lp = lps_[id];
        const detail::LpType& type = *lps_.traits(lp).type;
        if (type.trivial) continue;
        const detail::LpCore core = lp.core;
        const SavedLp saved(type, lps_.state(lp), arena_);
        const Bytes serialised = state_of(lp, KeyOrder::as_iterated);
        std::string fault = rebuild(id, lp, serialised);
        const bool reordered = fault.empty() && state_of(lp, KeyOrder::as_iterated) != serialised;
        const std::string results = reordered ? results_of(id, now) : "";
        saved.restore(lps_.state(lp));
        lp.core = core;
        if (reordered && results_of(id, now) != results)
            fault =
                "run again from the serialised LP, it gave other results: it depends on the order of an "
                "unordered container, as a sum of doubles does, or serialize() leaves out a member";
        if (!fault.empty())
            return fmt::format("LP {} ({}) at time {}, finishing: {}", id, type.tag->name(), now, fault);
    }
    return {};
}

Bytes Checker::state_of(Lp& lp, KeyOrder order) const {
    Bytes bytes;
    lps_.traits(lp).type->encode_in_order(lps_.state(lp), bytes, order);
    return bytes;
}

// The order of the keys in a payload is its sender's, and so may differ from run to run. Says whether there
// were any to put in another order.
bool Checker::reorder_payload(const Event& event) const {
    const detail::EventType& type = local_.model.event_types[event.kind()];
    if (type.size != 0) return false;
    Bytes again;
    type.encode(event, again, KeyOrder::as_iterated);
    const std::span<std::byte> bytes = event.box()->bytes();
    if (again.size() != bytes.size() || std::ranges::equal(again, bytes)) return false;
    std::ranges::copy(again, bytes.begin());
    return true;
}

std::string Checker::results_of(LpId id, Time now) const {
    Results results;
    std::array<Complaints, 2> complaints;
    FinishRows rows(local_, complaints);
    results.pass_findings_to(&rows);
    Lp& lp = lps_[id];
    try {
        lps_.traits(lp).type->finish(lps_.state(lp), results, local_.view(id, now));
    } catch (...) {
        return current_failure();
    }
    std::string text = std::to_string(rows.digest());
    for (const auto& [name, value] : results.values()) text += fmt::format("{} {}\n", name, to_text(value));
    return text;
}

Bytes Checker::effects_of(Executor::Sent sent, Lp& lp) const {
    Bytes bytes = state_of(lp);
    comm::put(bytes, lp.core);
    for (const Event& event : sent) {
        comm::put(bytes, static_cast<const Envelope&>(event));
        if (event.kind() < kinds::first_reserved)
            local_.model.event_types[event.kind()].encode(executor_.as_sent(event), bytes,
                                                          KeyOrder::canonical);
        if (event.kind() != kinds::effect) continue;
        comm::put_text(bytes, executor_.effects().back().output);
        comm::put_sized(bytes, executor_.effects().back().rows);
    }
    return bytes;
}

// As a resume does. Returns why it could not, or nothing.
std::string Checker::rebuild(LpId id, Lp& lp, ByteView state) {
    lps_.destroy(id, id + 1, arena_);
    lps_.construct(id, id, local_.seed, arena_);
    try {
        lps_.traits(lp).type->decode(lps_.state(lp), state);
    } catch (...) {
        return "the LP cannot be rebuilt from its serialised state: " + current_failure();
    }
    return {};
}

}  // namespace weft::kernel
