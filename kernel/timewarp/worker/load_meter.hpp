// Measures each LP's recent load, if there is a balancer to use it. An LP's figures belong to its
// shard; the manager reads them while the workers are idle.
#pragma once

#include "kernel/base/settings.hpp"
#include "kernel/base/sync.hpp"
#include "kernel/core/counts/traffic.hpp"

namespace weft::kernel {

class LoadMeter {
public:
    // What is left of a load after one epoch.
    static constexpr float decay = 0.75F;

    struct Load {
        float nanoseconds = 0;
        float events = 0;
        std::uint32_t epoch = 0;
    };

    // One worker's end of the meter.
    class Sampler {
    public:
        Sampler(LoadMeter& meter, const Settings& settings, const Random& random, unsigned workers);

        // Reading the clock costs as much as a small event, so only some events are timed.
        bool is_due() { return --until_timed_ == 0; }
        void note_time(Slot slot, const Event& event, Nanos duration);

        bool counts_commits() const { return counts_commits_; }
        void note_commit(Slot slot, const Event& event);
        void set_event_cost(double nanoseconds) { event_cost_ = nanoseconds; }
        void append_flows(std::vector<Flow>& flows) const;
        void forget_flows();

    private:
        void note_flow(const Event& event);

        LoadMeter& meter_;
        const bool counts_commits_;
        Random random_;
        std::uint64_t until_timed_;
        std::uint64_t stands_for_ = 1;  // the events, on average, for which the next one is timed
        double event_cost_ = 0;
        const std::size_t most_flows_;
        std::vector<std::pair<LpId, LpId>> flows_;  // a ring of the latest, as sender and receiver
        std::size_t next_flow_ = 0;
    };

    LoadMeter(bool on, Slot lps) : on_(on) { reset(lps); }

    void reset(Slot lps) { loads_.assign(on_ ? lps : 0, {}); }

    // Each epoch lets the past count for less.
    void next_epoch() { epoch_.fetch_add(1, std::memory_order_relaxed); }

    Load& at(Slot slot);

private:
    const bool on_;
    std::vector<Load> loads_;          // by slot
    Atomic<std::uint32_t> epoch_ = 0;  // publishes nothing
};

}  // namespace weft::kernel
