#include "kernel/timewarp/worker/load_meter.hpp"

#include <cmath>

namespace weft::kernel {

namespace {

// Timing takes about one part in fifty of a worker's time if it times one event in this long.
constexpr double nanoseconds_per_timing = 2500;

// An event that seems longer than this many usual ones probably lost its core meanwhile.
constexpr double longest_event = 200;

// The sample of traffic has this many events for each LP: enough to show its main partners, and few
// enough to sort while the workers wait.
constexpr std::size_t flows_per_lp = 8;

// Once the sample is full, one event in this many enters it, so that it spans a longer time.
constexpr std::uint64_t events_per_flow = 8;

}  // namespace

LoadMeter::Load& LoadMeter::at(Slot slot) {
    Load& load = loads_[slot];
    const std::uint32_t epoch = epoch_.load(std::memory_order_relaxed);
    if (load.epoch != epoch) [[unlikely]] {
        const float left =
            epoch - load.epoch == 1 ? decay : std::pow(decay, static_cast<float>(epoch - load.epoch));
        load = {load.nanoseconds * left, load.events * left, epoch};
    }
    return load;
}

LoadMeter::Sampler::Sampler(LoadMeter& meter, const Settings& settings, const Random& random,
                            unsigned workers)
    : meter_(meter),
      counts_commits_(meter.on_ && settings.balance_metric != BalanceMetric::cpu),
      random_(random),
      until_timed_(meter.on_ && settings.balance_metric != BalanceMetric::events ? 1 : ~std::uint64_t{0}),
      most_flows_(1 + flows_per_lp * meter.loads_.size() / workers) {}

// The gaps are random, so that no rhythm of the model can hide an LP.
void LoadMeter::Sampler::note_time(Slot slot, const Event& event, Nanos duration) {
    if (!counts_commits_) note_flow(event);
    const auto took = static_cast<double>(duration.count());
    const double usual = event_cost_ == 0 ? nanoseconds_per_timing : event_cost_;
    meter_.at(slot).nanoseconds +=
        static_cast<float>(std::min(took, longest_event * usual) * static_cast<double>(stands_for_));
    stands_for_ = static_cast<std::uint64_t>(std::ceil(nanoseconds_per_timing / usual));
    until_timed_ = 1 + random_.below(2 * stands_for_ - 1);
}

void LoadMeter::Sampler::note_commit(Slot slot, const Event& event) {
    ++meter_.at(slot).events;
    if (flows_.size() < most_flows_ || random_.bits() % events_per_flow == 0) note_flow(event);
}

void LoadMeter::Sampler::note_flow(const Event& event) {
    if (event.key.sender() == event.receiver) return;
    if (flows_.size() < most_flows_) flows_.emplace_back();
    flows_[next_flow_] = {event.key.sender(), event.receiver};
    if (++next_flow_ == most_flows_) next_flow_ = 0;
}

void LoadMeter::Sampler::append_flows(std::vector<Flow>& flows) const {
    for (const auto& [from, to] : flows_) flows.push_back({from, to, 1});
}

void LoadMeter::Sampler::forget_flows() {
    flows_.clear();
    next_flow_ = 0;
}

}  // namespace weft::kernel
