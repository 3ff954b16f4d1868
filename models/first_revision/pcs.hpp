// A cell as the first checkpoints of pcs hold it; see series.hpp. Today's cell handles each event, and the
// counts follow from what it did. Any worker may run it.
#pragma once

#include <array>
#include <utility>

#include "models/first_revision/series.hpp"

namespace first_revision {

template <class Today>
struct RadioCell {
    using Events = typename Today::Events;

    std::int64_t busy, portables;
    std::int64_t attempts, channel_blocks, completions;
    std::int64_t handoffs_out, handoffs_in, handoff_blocks;
    std::int64_t moves_out, moves_in;

    void handle(const typename Today::NextCall& call, weft::Context& ctx) {
        ++attempts;
        if (!takes_channel(call, ctx)) ++channel_blocks;
    }

    void handle(const typename Today::CallCompletion& completion, weft::Context& ctx) {
        ++completions;
        takes_channel(completion, ctx);
    }

    void handle(const typename Today::MoveOut& move, weft::Context& ctx) {
        ++moves_out;
        if (move.calling) ++handoffs_out;
        takes_channel(move, ctx);
    }

    void handle(const typename Today::MoveIn& move, weft::Context& ctx) {
        ++moves_in;
        if (move.calling) ++handoffs_in;
        if (!takes_channel(move, ctx) && move.calling) ++handoff_blocks;
    }

    std::array<std::int64_t, 5> sample() const {
        return {busy, attempts, channel_blocks, handoffs_in, handoff_blocks};
    }

    void finish(weft::Results& results) const {
        today().finish(results);
        results.add("call_attempts", attempts);
        results.add("channel_blocks", channel_blocks);
        results.add("calls_completed", completions);
        results.add("handoffs", handoffs_in);
        results.add("handoff_blocks", handoff_blocks);
        results.add("moves", moves_in);
        results.mean("blocking_probability", channel_blocks, attempts);
        results.mean("handoff_blocking_probability", handoff_blocks, handoffs_in);
    }

    Today today() const { return {busy, portables, moves_out - moves_in, handoffs_out - handoffs_in}; }

    bool takes_channel(const auto& event, weft::Context& ctx) {
        Today cell = today();
        cell.handle(event, ctx);
        portables = cell.portables;
        return std::exchange(busy, cell.busy) < cell.busy;
    }
};

}  // namespace first_revision
