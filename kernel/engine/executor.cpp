#include "kernel/engine/executor.hpp"

#include <fmt/core.h>

namespace weft::kernel {

namespace {

detail::Memo refuse_query(void* /*state*/, const Event& /*event*/, Context& /*context*/) {
    throw std::invalid_argument("it was sent with ask(), but this type does not list it in `Queries`");
}

// A query changes nothing in its LP, not even the stream or the stamp, so both follow from its own key.
// The stamp lies above the send time's, where only a hash collision could meet another query's.
detail::LpCore core_for_query(const Key& key, std::uint64_t seed) {
    const std::uint64_t hash = mix(key.tie, key.stamp);
    return {Random(seed + 1, hash), 0, Key::first_stamp(key.time) + (hash >> 10 << 2 | 2)};
}

}  // namespace

Executor::Executor(const Job& job, LpTable& lps, Workspace& workspace, unsigned worker)
    : Context(View(job.model.shared, job.model.lp_count), job.model.event_tags.data(), job.model.lookahead),
      job_(job),
      lps_(lps),
      workspace_(workspace),
      tracing_(job.write_trace ? 1 : 0),
      beacon_(job.beacons.empty() ? unseen_ : job.beacons[worker]) {
    grow_sent();
}

// Start-up counts as an event at time zero and depth zero, which no real event can have.
Executor::Sent Executor::start(Slot slot) {
    const LpId id = job_.placement.lp_at(slot);
    Lp& lp = lps_[slot];
    enter({0, id, 0}, id, lp.core, lp);
    try {
        lps_.construct(slot, id, job_.settings.seed, workspace_.arena);
        lps_.traits(lp).type->start(lps_.state(lp), *this);
    } catch (...) {
        fail(nullptr, nullptr);
    }
    if (tracing_ != 0) trace(nullptr);
    return sent();
}

Executor::Sent Executor::run_with(const Event& event, Lp& lp, void* state) {
    const Event plain = as_sent(event);
    const LpTable::Handler& handler = lps_.traits(lp).handlers[event.kind()];
    std::optional<detail::LpCore> query_core;
    if (event.is(Envelope::query))
        query_core = core_for_query(event.key, job_.settings.seed);
    else
        lp.core.digest = extend_digest(lp.core.digest, plain);
    enter(event.key, event.receiver, query_core ? *query_core : lp.core, lp);
    memo_ = call(query_core && !handler.answers_queries ? refuse_query : handler.handle, state, plain);
    if (!sent().empty() && sent().back().kind() == kinds::failure) memo_.reset();
    if (tracing_ != 0) trace(&event);
    return sent();
}

void Executor::coast(const Event& event, Lp& lp) {
    run(event, lp);
    forget();
}

void Executor::undo(const Event& event, Lp& lp, const detail::Memo& memo, const Random& random) {
    Undo view(*this, event, random);
    lps_.traits(lp).handlers[event.kind()].undo(lps_.state(lp), as_sent(event), memo, view);
}

void Executor::forget() {
    if (has_effect()) effects_.pop_back();
    for (const Event& event : sent()) workspace_.discard(event);
    sent_end_ = sent_.data();
}

Executor::Sent Executor::reject(const Event& event, const std::string& reason) {
    forget();
    fail(&event, &reason);
    return sent();
}

Event Executor::as_sent(const Event& event) const {
    if (!event.owns_box() || (job_.model.event_types[event.kind()].flags & Envelope::boxed) != 0)
        return event;
    Event plain{{event.key, event.receiver, event.tag & ~Envelope::boxed}, {}};
    std::memcpy(plain.payload.data(), event.box()->bytes().data(), event.box()->size);
    return plain;
}

// An event has no room for the time at which it was sent, but a box has. One that was sent before the
// trace began has only its stamp, which is right to about the last digit.
void Executor::trace(const Event* event) {
    for (Event& child : sent()) {
        if (child.is(Envelope::boxed) || child.kind() >= kinds::first_reserved) continue;
        const auto payload = child.payload;
        workspace_.box(
            child, std::as_bytes(std::span(payload)).first(job_.model.event_types[child.kind()].size), now());
        child.tag |= Envelope::boxed;
    }
    if (event == nullptr) return;
    const Time sent_at =
        event->owns_box() ? event->box()->sent_at : std::min(std::bit_cast<Time>(key_.stamp >> 1), now());
    effect().trace = fmt::format("{},{},{},{}\n", sender(), sent_at, self(), now());
}

void Executor::output(std::string_view line) {
    if (job_.write_output) effect().output.append(line).push_back('\n');
}

void Executor::on_commit(std::function<void()> hook) { effect().hooks.push_back(std::move(hook)); }

void Executor::stop() {
    if (job_.model.lookahead > 0)
        throw std::invalid_argument(
            "called stop(), which acts on all LPs at once, but the model declares a lookahead");
    if (find_sent(kinds::stop) == nullptr) note(kinds::stop, key_.just_after());
}

void Executor::grow_sent() {
    const auto used = static_cast<std::size_t>(sent_end_ - sent_.data());
    sent_.resize(2 * used + 1);
    sent_end_ = sent_.data() + used;
    sent_limit_ = sent_.data() + sent_.size();
}

decltype(Event::payload) Executor::box(ByteView bytes, bool opaque) {
    Event carrier{};
    workspace_.box(carrier, bytes, now());
    if (!opaque) carrier.payload[1] = hash_bytes(bytes);
    return carrier.payload;
}

Event* Executor::find_sent(detail::Kind kind) {
    Event* const found =
        std::find_if(sent_.data(), sent_end_, [kind](const Event& sent) { return sent.kind() == kind; });
    return found == sent_end_ ? nullptr : found;
}

Event& Executor::note(detail::Kind kind, const Key& key) {
    const std::uint32_t tag = incarnation_ | std::uint32_t{kind} << Envelope::kind_shift | Envelope::positive;
    return next_slot() = {{key, self_, tag}, {}};
}

bool Executor::has_effect() {
    return effect_note_ < sent().size() && sent_[effect_note_].kind() == kinds::effect;
}

Effect& Executor::effect() {
    if (!has_effect()) {
        effect_note_ = sent().size();
        note(kinds::effect, key_);
        effects_.push_back({key_, self_});
    }
    return effects_.back();
}

// Without a reason, the exception in flight gives it.
void Executor::fail(const Event* cause, const std::string* reason) {
    const Blueprint& model = job_.model;
    const std::string doing =
        cause == nullptr
            ? "starting"
            : fmt::format("handling {} from LP {}", model.event_tags[cause->kind()]->name(), sender());
    const std::string message = fmt::format("LP {} ({}) at time {}, {}: {}", self_,
                                            model.lp_types[model.group_of(self_).type].tag->name(), now(),
                                            doing, reason != nullptr ? *reason : current_failure());
    // An event has one halt at most, and a failure outweighs a stop.
    if (Event* const stop = find_sent(kinds::stop)) {
        if (has_effect() && &sent_[effect_note_] > stop) --effect_note_;
        sent_end_ = std::move(stop + 1, sent_end_, stop);
    }
    Event& halt = note(kinds::failure, key_.just_after());
    halt.tag |= Envelope::boxed;
    workspace_.box(halt, comm::as_bytes(message), now());
}

std::string current_failure() {
    try {
        throw;
    } catch (const std::bad_alloc&) {
        return "out of memory";
    } catch (const std::exception& error) {
        return error.what();
    } catch (...) {
        return "an exception that is not a std::exception";
    }
}

}  // namespace weft::kernel
