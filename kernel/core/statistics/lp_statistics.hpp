// What a rank keeps of the statistics for each of its LPs: where its levels stand, and if --per-lp asks, its
// own totals. It is no part of any saved state. An LP's share belongs to whichever thread has claimed its
// shard.
#pragma once

#include <algorithm>
#include <cmath>

#include "kernel/core/statistics/accumulator.hpp"

namespace weft::kernel {

using detail::Observation;

class LpStatistics {
public:
    // A level stands at zero from time zero, until its LP first sets it.
    struct Held {
        double value = 0;
        double signed_since = 0;  // negated once it has been set

        bool is_set() const { return std::signbit(signed_since); }
        Time since() const { return std::abs(signed_since); }
    };

    LpStatistics(const Blueprint& model, bool per_lp);

    // It begins with no LPs. This forgets all.
    void resize(Slot size);

    Held& level(Slot slot, std::uint32_t place) { return held_[slot * levels_ + level_index_[place]]; }
    Accumulator& own(Slot slot, std::uint32_t place) { return own_[slot * kept_ + place]; }

    // Sets a level, at once. The note then has what was held until now: its value for a tie, and its signed
    // time for a stamp. That is what a commit counts, and what a rollback puts back.
    void apply(Slot slot, Envelope& note) {
        Held& held = level(slot, Observation::place(note));
        auto value = std::bit_cast<double>(note.key.tie);
        if (note.is(Observation::relative)) value = std::clamp(held.value + value, -most, most);
        note.key.tie = std::bit_cast<std::uint64_t>(held.value);
        note.key.stamp = std::bit_cast<std::uint64_t>(held.signed_since);
        held = {value, -note.key.time};
    }
    void take_back(Slot slot, const Envelope& applied) {
        level(slot, Observation::place(applied)) = held_in(applied);
    }

    static Held held_in(const Envelope& applied) {
        return {std::bit_cast<double>(applied.key.tie), std::bit_cast<double>(applied.key.stamp)};
    }

    // Whether an LP has anything to encode. Decoding throws std::out_of_range for what no LP encodes to.
    bool has_any(Slot slot) const;
    void encode(Slot slot, Bytes& bytes) const;
    void decode(Slot slot, ByteView bytes);

private:
    static constexpr double most = std::numeric_limits<double>::max();

    std::vector<std::uint32_t> level_index_;  // by place
    std::size_t levels_ = 0;
    std::size_t kept_;  // accumulators for each LP
    std::vector<Held> held_;
    std::vector<Accumulator> own_;
};

}  // namespace weft::kernel
