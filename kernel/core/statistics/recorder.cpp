#include "kernel/core/statistics/recorder.hpp"

namespace weft::kernel {

namespace {

void add_values(Accumulator& to, Statistic::Kind kind, std::span<const double> values) {
    if (kind == Statistic::Kind::counter)
        for (const double& bits : values) to.count += std::bit_cast<std::uint64_t>(bits);
    else if (kind == Statistic::Kind::level)
        to.add_to_sum(values);
    else
        to.add(values, kind == Statistic::Kind::histogram);
}

void add_held(Accumulator& to, double value, Time duration) {
    to.sums().sum.add(value * duration);
    to.sums().most = std::max(to.sums().most, value);
}

}  // namespace

Recorder::Recorder(const Blueprint& model, const StatisticsPlan& plan, const Placement& placement,
                   LpStatistics& lps)
    : plan_(plan), placement_(placement), lps_(lps), waiting_(model.statistics.size()) {
    for (std::uint32_t place = 0; place < waiting_.size(); ++place) {
        waiting_[place].place = place;
        waiting_[place].kind = model.statistics[place].kind();
    }
}

// Under --per-lp no room is ever shown, so every observation comes this way.
void Recorder::commit_slowly(Waiting& waiting, Envelope note) {
    make_room(waiting, note.key.time);
    *waiting.next++ = std::bit_cast<double>(note.key.tie);
    if (!plan_.per_lp) return;
    waiting.end = waiting.next;
    if (note.key.time >= plan_.warmup)
        add_values(lps_.own(placement_.slot_of(note.receiver), waiting.place), waiting.kind,
                   {waiting.next - 1, 1});
}

void Recorder::hold_slowly(Waiting& waiting, LpId lp, LpStatistics::Held held, Time until) {
    const Time counted = until - std::max(held.since(), plan_.warmup);
    make_room(waiting, until);
    if (held.since() >= waiting.from) {
        *waiting.next++ = held.value * (until - held.since());
        waiting.most = std::max(held.value, waiting.most);
    } else {
        if (counted > 0) add_held(store_[StatisticsStore::address(waiting.place)], held.value, counted);
        for (std::size_t scope = 0; scope < plan_.grids.size(); ++scope)
            hold_in_grid(waiting.place, scope, held, until);
    }
    if (!plan_.per_lp) return;
    waiting.end = waiting.next;
    if (counted > 0) add_held(lps_.own(placement_.slot_of(lp), waiting.place), held.value, counted);
}

// However many parts it spans, only the first and the last hear of it.
void Recorder::hold_in_grid(std::uint32_t place, std::size_t scope, LpStatistics::Held held, Time until) {
    const std::optional<Grid>& grid = plan_.grids.at(scope);
    if (!grid || held.value == 0 || until < grid->edge(0)) return;
    const Time since = std::max(held.since(), grid->edge(0));
    const std::uint32_t first = grid->part_at(since);
    const std::uint32_t last = grid->part_at(until);
    if (first == grid->parts()) return;
    Accumulator::Sums& at_first = store_[StatisticsStore::address(place, scope, first)].sums();
    at_first.sum.add(held.value * (std::min(until, grid->edge(first + 1)) - since));
    if (first == last) return;
    at_first.rise.add(held.value);
    if (last == grid->parts()) return;
    Accumulator::Sums& at_last = store_[StatisticsStore::address(place, scope, last)].sums();
    at_last.sum.add(held.value * (until - grid->edge(last)));
    at_last.fall.add(held.value);
}

// Batches begin short, for a run may be short or have many statistics.
void Recorder::make_room(Waiting& waiting, Time time) {
    if (!(time >= waiting.from && time < waiting.to)) {
        empty(waiting);
        aim(waiting, time);
    }
    if (waiting.next == waiting.values.data() + waiting.values.size()) {
        empty(waiting);
        waiting.values.resize(std::clamp<std::size_t>(4 * waiting.values.size(), 32, longest_batch));
        waiting.next = waiting.values.data();
    }
    waiting.end = waiting.values.data() + waiting.values.size();
}

void Recorder::aim(Waiting& waiting, Time time) {
    waiting.from = 0;
    waiting.to = never;
    waiting.targets.clear();
    const auto bound = [&](Time edge) {
        if (edge <= time)
            waiting.from = std::max(waiting.from, edge);
        else
            waiting.to = std::min(waiting.to, edge);
        return edge <= time;
    };
    if (bound(plan_.warmup)) waiting.targets.push_back(&store_[StatisticsStore::address(waiting.place)]);
    for (std::size_t scope = 0; scope < plan_.grids.size(); ++scope) {
        const std::optional<Grid>& grid = plan_.grids.at(scope);
        if (!grid || !bound(grid->edge(0))) continue;
        const std::uint32_t part = grid->part_at(time);
        bound(grid->edge(part));
        if (part == grid->parts()) continue;
        bound(grid->edge(part + 1));
        waiting.targets.push_back(&store_[StatisticsStore::address(waiting.place, scope, part)]);
    }
}

// With several targets the batch is summed once.
void Recorder::empty(Waiting& waiting) {
    const std::span<const double> values(waiting.values.data(), waiting.next);
    if (values.empty()) return;
    Accumulator batch;
    const bool sums_once = waiting.targets.size() > 1 && waiting.kind != Statistic::Kind::histogram;
    if (sums_once) add_values(batch, waiting.kind, values);
    for (Accumulator* const target : waiting.targets) {
        sums_once ? target->merge(batch) : add_values(*target, waiting.kind, values);
        if (waiting.kind == Statistic::Kind::level)
            target->sums().most = std::max(target->sums().most, waiting.most);
    }
    waiting.most = -never;
    waiting.next = waiting.values.data();
    waiting.end = waiting.next;
}

// The total's rise is what the level comes to in the end.
void Recorder::close_levels(Slot slot, Time reached) {
    for (Waiting& waiting : waiting_) {
        if (waiting.kind != Statistic::Kind::level) continue;
        const LpStatistics::Held held = lps_.level(slot, waiting.place);
        if (!held.is_set()) continue;
        if (held.since() < reached) hold(waiting, placement_.lp_at(slot), held, reached);
        Accumulator& total = store_[StatisticsStore::address(waiting.place)];
        ++total.count;
        total.sums().rise.add(held.value);
        if (plan_.per_lp) lps_.own(slot, waiting.place).count = 1;
    }
}

void Recorder::record(Slot slot, std::uint32_t place, double value) {
    add_values(store_[StatisticsStore::address(place)], waiting_[place].kind, {&value, 1});
    if (plan_.per_lp) add_values(lps_.own(slot, place), waiting_[place].kind, {&value, 1});
}

StatisticsStore& Recorder::store() {
    for (Waiting& waiting : waiting_) empty(waiting);
    return store_;
}

}  // namespace weft::kernel
