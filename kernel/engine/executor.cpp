#include "kernel/engine/executor.hpp"

#include <fmt/core.h>

namespace weft::kernel {

Executor::Executor(const Job& job, LpTable& lps, Workspace& workspace)
    : Context(View(job.model.shared, job.model.lp_count), job.model.event_types.data()),
      job_(job),
      lps_(lps),
      workspace_(workspace) {
    grow_sent();
}

// Start-up counts as an event at time zero and depth zero, which no real event can have.
std::span<const Event> Executor::start(Slot slot) {
    const LpId id = job_.placement.lp_at(slot);
    Lp& lp = lps_[slot];
    enter({0, id, 0}, id, lp);
    try {
        lps_.construct(slot, id, job_.settings.seed, workspace_.arena);
        lps_.traits(lp).type->start(lps_.state(lp), *this);
    } catch (...) {
        fail(nullptr);
    }
    return leave();
}

void Executor::output(std::string_view line) {
    if (job_.write_output) effect().output.append(line).push_back('\n');
}

void Executor::on_commit(std::function<void()> hook) { effect().hooks.push_back(std::move(hook)); }

void Executor::stop() {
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
    workspace_.box(carrier, bytes);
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

Effect& Executor::effect() {
    if (effect_note_ >= leave().size() || sent_[effect_note_].kind() != kinds::effect) {
        effect_note_ = leave().size();
        note(kinds::effect, key_);
        effects_.push_back({key_, self_});
    }
    return effects_.back();
}

void Executor::fail(const Event* cause) {
    const Blueprint& model = job_.model;
    const std::string doing =
        cause == nullptr
            ? "starting"
            : fmt::format("handling {} from LP {}", model.event_types[cause->kind()]->name(), sender());
    const std::string message =
        fmt::format("LP {} ({}) at time {}, {}: {}", self_,
                    model.lp_types[model.group_of(self_).type].tag->name(), now(), doing, current_failure());
    // An event has one halt at most, and a failure outweighs a stop.
    if (Event* const stop = find_sent(kinds::stop)) sent_end_ = std::move(stop + 1, sent_end_, stop);
    Event& halt = note(kinds::failure, key_.just_after());
    halt.tag |= Envelope::boxed;
    workspace_.box(halt, comm::as_bytes(message));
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
