// Takes committed observations into a store. They may come in any order, for an LP too. One per thread.
//
// Most cost a comparison and a store: they wait with the others of their statistic, for as long as all lie
// between the same two edges of the warm-up and the grids.
#pragma once

#include "kernel/core/placement/placement.hpp"
#include "kernel/core/statistics/lp_statistics.hpp"
#include "kernel/core/statistics/store.hpp"

namespace weft::kernel {

class Recorder {
public:
    Recorder(const Blueprint& model, const StatisticsPlan& plan, const Placement& placement,
             LpStatistics& lps);

    // An observation of an event that cannot roll back.
    [[gnu::always_inline]] void take(Envelope note) {
        if (note.is(Observation::of_level)) lps_.apply(placement_.slot_of(note.receiver), note);
        commit(note);
    }

    // A level's note has been applied.
    [[gnu::always_inline]] void commit(const Envelope& note) {
        Waiting& waiting = waiting_[Observation::place(note)];
        const Time time = note.key.time;
        if (note.is(Observation::of_level)) {
            const LpStatistics::Held held = LpStatistics::held_in(note);
            if (held.since() != time) hold(waiting, note.receiver, held, time);
            return;
        }
        if (!(time >= waiting.from && time < waiting.to) || waiting.next == waiting.end) [[unlikely]]
            return commit_slowly(waiting, note);
        *waiting.next++ = std::bit_cast<double>(note.key.tie);
    }

    // Counts an LP's levels up to the time that the run has reached, once it is over.
    void close_levels(Slot slot, Time reached);

    // A value of no time.
    void record(Slot slot, std::uint32_t place, double value);

    // With all that has been committed.
    StatisticsStore& store();

private:
    // Long enough that fetching the buckets costs each value little.
    static constexpr std::size_t longest_batch = 2048;

    struct Waiting {
        Time from = 0;
        Time to = 0;
        double* next = nullptr;
        double* end = nullptr;
        double most = -never;  // of a level's values
        std::vector<double>
            values;  // a counter's are integers, and a level's are times how long each was held
        std::vector<Accumulator*> targets;
        std::uint32_t place = 0;
        Statistic::Kind kind{};
    };

    [[gnu::always_inline]] void hold(Waiting& waiting, LpId lp, const LpStatistics::Held& held, Time until) {
        const double area = held.value * (until - held.since());
        if (!(held.since() >= waiting.from && until < waiting.to) || waiting.next == waiting.end) [[unlikely]]
            return hold_slowly(waiting, lp, held, until);
        *waiting.next++ = area;
        waiting.most = std::max(held.value, waiting.most);
    }

    void commit_slowly(Waiting& waiting, Envelope note);
    void hold_slowly(Waiting& waiting, LpId lp, LpStatistics::Held held, Time until);
    void hold_in_grid(std::uint32_t place, std::size_t scope, LpStatistics::Held held, Time until);
    void make_room(Waiting& waiting, Time time);
    void aim(Waiting& waiting, Time time);
    static void empty(Waiting& waiting);

    const StatisticsPlan& plan_;
    const Placement& placement_;
    LpStatistics& lps_;
    std::vector<Waiting> waiting_;  // by place
    StatisticsStore store_;
};

}  // namespace weft::kernel
