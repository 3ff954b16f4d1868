#include "kernel/core/lps/executor.hpp"

#include <fmt/format.h>

#include <system_error>

#include "kernel/core/output/rows.hpp"
#include "numa/mapping_limit.hpp"

namespace weft::kernel {

namespace {

detail::Memo refuse_query(void* /*state*/, const Event& /*event*/, Context& /*context*/) {
    throw std::invalid_argument("it was sent with ask(), but this type does not list it in `Queries`");
}

std::string with_mapping_limit(const char* failure, std::optional<std::uint64_t> reached) {
    try {
        if (reached) return failure + (": " + numa::describe_mapping_limit(*reached));
    } catch (const std::bad_alloc&) {
        return "max_map_count";  // Short enough for a string to hold without allocating.
    }
    return failure;
}

}  // namespace

Executor::Executor(const LocalModel& local, LpTable& lps, Workspace& workspace, FaultTrap* trap)
    : Context(local.view(0, 0), local.model.event_tags.data(), local.model.places, local.model.lookahead),
      local_(local),
      lps_(lps),
      workspace_(workspace),
      tracing_(local.write_trace ? 1 : 0),
      kinds_(local.model.event_types.size()),
      handles_(lps.handles()),
      trap_(trap != nullptr ? *trap : unarmed_),
      recorder_(local.model, local.statistics, local.placement, lps.statistics) {
    trap_.watch(local.model);
    grow_sent();
}

// `call` stands for the event that these calls lack. After a fault it goes on with the next LP.
void Executor::call_each(Slot first, Slot last, detail::Kind call, Time now, auto work, auto recover) {
    trap_.speculative_after = no_event;
    for (Slot slot = first; slot < last; ++slot) {
        const Fault* const fault = trap_.attempt([&] {
            for (; slot < last; ++slot) {
                const LpId id = local_.placement.lp_at(slot);
                trap_.event.assign({now, id, 0}, id, std::uint32_t{call} << Envelope::kind_shift, {});
                work(slot, id);
            }
        });
        if (fault != nullptr) recover(slot, *fault);
    }
}

// Start-up counts as an event at time zero and depth zero, which no real event can have.
void Executor::start(Slot first, Slot last, const std::function<void(Slot, Sent)>& deliver) {
    const auto work = [&](Slot slot, LpId id) {
        Lp& lp = lps_[slot];
        enter({0, id, 0}, id, lp.core, lp);
        try {
            trap_.handler.show(id, 0);
            lps_.construct(slot, id, local_.seed, workspace_.arena);
            lps_.traits(lp).type->start(lps_.state(lp), *this);
            trap_.handler.hide();
        } catch (...) {
            fail_by_exception(trap_.event);
        }
        if (tracing_ != 0) trace(nullptr);
        deliver(slot, sent());
    };
    call_each(first, last, FaultTrap::starting, 0, work, [&](Slot slot, const Fault& fault) {
        drop_faulted(lps_[slot]);
        deliver(slot, fail_by(fault));
    });
}

void Executor::finish(Slot first, Slot last, Results& results, Time now, bool ran_out,
                      const std::function<void(Slot)>& before_each,
                      const std::function<void(LpId, const std::string&)>& failed) {
    const auto report = [&](const std::string& reason) {
        trap_.handler.hide();
        failed(trap_.event.receiver, trap_.describe(trap_.event) + ": " + reason);
    };
    const auto work = [&](Slot slot, LpId id) {
        Lp& lp = lps_[slot];
        before_each(slot);
        try {
            trap_.handler.show(id, now);
            lps_.traits(lp).type->finish(lps_.state(lp), results, local_.view(id, now, ran_out));
            trap_.handler.hide();
        } catch (...) {
            report(current_failure());
        }
    };
    call_each(first, last, FaultTrap::finishing, now, work, [&](Slot /*slot*/, const Fault& fault) {
        trap_.recovered();
        report(fault.text());
    });
}

Executor::Sent Executor::run_fully(const Event& event, Lp& lp) {
    if (event.is(Envelope::query)) return answer(event, lp, lps_.state(lp), lp.core.stamp);
    const Event plain = as_sent(event);
    lp.core.digest = extend_digest(lp.core.digest, plain);
    enter(event.key, event.receiver, lp.core, lp);
    call<true>(lps_.traits(lp).handlers[event.kind()].handle, lps_.state(lp), plain);
    if (tracing_ != 0) trace(&event);
    return sent();
}

// A query leaves its LP's stream and digest alone, so it draws from a stream that follows from its own key.
Executor::Sent Executor::answer(const Event& query, Lp& lp, void* state, std::uint64_t& stamp) {
    const LpTable::Handler& handler = lps_.traits(lp).handlers[query.kind()];
    detail::LpCore core{Random(local_.seed + 1, mix(query.key.tie, query.key.stamp)), 0, stamp};
    enter(query.key, query.receiver, core, lp);
    in_query_ = true;
    call<true>(handler.answers_queries ? handler.handle : refuse_query, state, as_sent(query));
    in_query_ = false;
    stamp = core.stamp;
    if (tracing_ != 0) trace(&query);
    return sent();
}

void Executor::coast(const Event& event, Lp& lp) {
    trap_.replaying = true;
    run(event, lp);
    trap_.replaying = false;
    forget();
}

void Executor::undo(const Event& event, Lp& lp, const detail::Memo& memo, const Random& random) {
    Undo view(*this, event, random);
    lps_.traits(lp).handlers[event.kind()].undo(lps_.state(lp), as_sent(event), memo, view);
}

void Executor::forget() {
    if (noted(kinds::effect, effect_note_) != nullptr) effects_.pop_back();
    for (const Event& event : sent()) workspace_.discard(event);
    sent_end_ = sent_.begin();
}

Executor::Sent Executor::reject(const Event& event, const std::string& reason) {
    forget();
    fail(event, reason);
    return sent();
}

// The handler may have been filling a slot or growing the encoder's buffer, so what those hold is leaked.
void Executor::drop_faulted(Lp& lp) {
    if (!effects_.empty() && effects_.back().key == key_ && effects_.back().lp == self_ &&
        !effects_.back().retracted)
        effects_.pop_back();
    new (&encoded_) Bytes();
    sent_.release(workspace_.arena);
    sent_end_ = sent_.begin();
    grow_sent();
    memo_.reset();
    if (!std::exchange(in_query_, false) && lp.constructed()) lp.info |= Lp::damaged;
    trap_.recovered();
}

Executor::Sent Executor::fail_by(const Fault& fault) {
    fail(trap_.event, fault.text());
    if (tracing_ != 0 && trap_.event.kind() < kinds::first_reserved) trace(&trap_.event);
    return sent();
}

Event Executor::as_sent(const Event& event) const {
    if (!is_boxed_by_trace(event)) return event;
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
        workspace_.box(child,
                       std::as_bytes(std::span(payload)).first(local_.model.event_types[child.kind()].size),
                       now());
        child.tag |= Envelope::boxed;
    }
    if (event == nullptr) return;
    const Time sent_at =
        event->owns_box() ? event->box()->sent_at : std::min(std::bit_cast<Time>(key_.stamp >> 1), now());
    effect().trace = fmt::format("{},{},{},{}\n", sender(), sent_at, self(), now());
}

// Lines and rows count for the fingerprint whether or not they are written.
void Executor::note_line(std::uint64_t hash) {
    std::uint64_t& lines = remark().stamp;
    if (lines == 0) lines = mix(mix(std::bit_cast<std::uint64_t>(now()), key_.stamp) + self_, key_.tie);
    lines = mix(lines, hash);
}

void Executor::output(std::string_view line) {
    const std::uint64_t hash = hash_bytes(comm::as_bytes(line));
    const FaultTrap::KernelCall call(trap_);
    note_line(hash);
    if (local_.write_output) effect().output.append(line).push_back('\n');
}

void Executor::write_row(const detail::Name& table, std::span<const detail::Cell> row) {
    const std::uint32_t place = local_.model.places.place_of(table);
    const detail::TableType& type = local_.model.tables[place];
    const std::uint64_t hash = hash_row(table, row);
    const FaultTrap::KernelCall call(trap_);
    if (local_.fingerprints(type)) note_line(hash);
    if (!local_.writes(type)) return;
    comm::put(effect().rows, place);
    comm::put_text(effect().rows, row_text(type, row));
}

void Executor::on_commit(std::function<void()> hook) {
    const FaultTrap::KernelCall call(trap_);
    effect().hooks.push_back(std::move(hook));
}

void Executor::note_vanished(Time delay) { remark().tie = std::bit_cast<std::uint64_t>(delay); }

void Executor::note_stop() {
    if (local_.model.lookahead > 0)
        throw std::invalid_argument(
            "called stop(), which acts on all LPs at once, but the model declares a lookahead; call "
            "stop_after() with that delay");
    if (!local_.model.may_stop)
        throw std::invalid_argument("called stop() from a library that was loaded after the LPs were added");
    halt();
}

void Executor::send_stop(const Key& key) {
    const FaultTrap::KernelCall call(trap_);
    note(kinds::stop, key.just_after());
    if (on_stop_ahead) on_stop_ahead(key.time);
}

void Executor::grow_sent() {
    const FaultTrap::KernelCall call(trap_);
    const auto used = static_cast<std::size_t>(sent_end_ - sent_.begin());
    sent_.resize(2 * used + 1, workspace_.arena);
    sent_end_ = sent_.begin() + used;
    sent_limit_ = sent_.end();
}

decltype(Event::payload) Executor::box(ByteView bytes, bool opaque) {
    const FaultTrap::KernelCall call(trap_);
    Event carrier{};
    workspace_.box(carrier, bytes, now());
    if (!opaque) carrier.payload[1] = hash_bytes(bytes);
    return carrier.payload;
}

// The one just after the event in hand.
Event& Executor::halt() {
    Event* const found = std::find_if(sent_.begin(), sent_end_, [](const Event& sent) {
        return sent.kind() == kinds::stop && !is_sent_ahead(sent.key);
    });
    return found != sent_end_ ? *found : note(kinds::stop, key_.just_after());
}

Event& Executor::note(detail::Kind kind, const Key& key) {
    const std::uint32_t tag = incarnation_ | std::uint32_t{kind} << Envelope::kind_shift | Envelope::positive;
    return next_slot() = {{key, self_, tag}, {}};
}

Event* Executor::noted(detail::Kind kind, std::size_t index) {
    return index < sent().size() && sent_[index].kind() == kind && sent_[index].is(Envelope::positive)
               ? &sent_[index]
               : nullptr;
}

// RunTotals::note_remark says what its words mean.
Key& Executor::remark() {
    if (Event* const found = noted(kinds::remark, remark_note_)) return found->key;
    remark_note_ = sent().size();
    return note(kinds::remark, Key::at(now())).key;
}

Effect& Executor::effect() {
    if (noted(kinds::effect, effect_note_) == nullptr) {
        effect_note_ = sent().size();
        note(kinds::effect, key_);
        effects_.push_back({key_, self_});
    }
    return effects_.back();
}

void Executor::fail_by_exception(const Envelope& cause) {
    trap_.handler.hide();
    fail(cause, current_failure());
}

// An event has one halt at most, and a failure outweighs a stop.
void Executor::fail(const Envelope& cause, const std::string& reason) {
    Event& failure = halt();
    failure.tag |= std::uint32_t{kinds::failure} << Envelope::kind_shift | Envelope::boxed;
    static_assert((kinds::stop | kinds::failure) == kinds::failure);
    workspace_.box(failure, comm::as_bytes(trap_.describe(cause) + ": " + reason), now());
}

std::string current_failure() {
    try {
        throw;
    } catch (const numa::OutOfMappings& error) {
        return with_mapping_limit("out of memory", error.limit);
    } catch (const std::bad_alloc&) {
        return with_mapping_limit("out of memory", numa::reached_mapping_limit());
    } catch (const std::system_error& error) {
        // A thread whose stack cannot be mapped fails with the second.
        const bool may_be_mappings = error.code() == std::errc::not_enough_memory ||
                                     error.code() == std::errc::resource_unavailable_try_again;
        return with_mapping_limit(error.what(),
                                  may_be_mappings ? numa::reached_mapping_limit() : std::nullopt);
    } catch (const std::exception& error) {
        return error.what();
    } catch (...) {
        return "an exception that is not a std::exception";
    }
}

}  // namespace weft::kernel
