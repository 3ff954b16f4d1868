// Finds the LP of an event, and fetches what the next few events of a queue will touch while the present one
// runs. That takes two steps, for the LP's record says where the rest of its state is, and a third for a type
// with a prefetch() of its own. One per thread.
#pragma once

#include "kernel/core/job/local_model.hpp"
#include "kernel/core/lps/lp_table.hpp"
#include "kernel/core/queues/pending_events.hpp"

namespace weft::kernel {

class Prefetcher {
public:
    // How many events ahead each step is: so many handlers take about as long as a cache miss.
    static constexpr std::size_t far = 10;
    static constexpr std::size_t near = 5;
    static constexpr std::size_t next = 2;

    // So few LPs either stay in the cache or seldom run.
    static constexpr std::uint64_t always_cached = 64;

    Prefetcher(const LocalModel& local, const LpTable& lps)
        : local_(local),
          lps_(lps),
          has_third_step_(std::ranges::any_of(local.model.lp_types,
                                              [](const auto& type) { return type.prefetch != nullptr; })),
          has_second_step_(has_third_step_ || lps.worth_prefetching() > always_cached) {
        refresh();
    }

    // After the placement has changed.
    void refresh() {
        slots_ = local_.placement.slots();
        records_ = lps_.records();
        has_more_ = has_second_step_ || records_.stride > cache_line;
    }

    [[gnu::always_inline]] Slot slot_of(LpId lp) const { return slots_.of(lp); }
    [[gnu::always_inline]] Lp& lp_at(Slot slot) const { return records_[slot]; }

    // For a state that is not small, `more` may fetch more for its slot at the first step.
    [[gnu::always_inline]] void fetch(const PendingEvents& queue, auto&& more) const {
        const Event* const soon = queue.ahead(far);
        if (soon != nullptr) [[likely]] {
            const Slot slot = slot_of(soon->receiver);
            const Lp* const record = &lp_at(slot);
            prefetch_line(record);
            if ((soon->tag & (Envelope::boxed | Envelope::timer)) != 0) fetch_extras(queue, *soon);
            if (!has_more_) return;
            for (std::size_t offset = cache_line; offset < records_.stride; offset += cache_line)
                prefetch_line(record, static_cast<std::ptrdiff_t>(offset));
            more(slot);
        }
        if (has_second_step_) fetch_states(queue);
    }

private:
    void fetch_states(const PendingEvents& queue) const {
        if (const Event* const sooner = queue.ahead(near)) lps_.prefetch_outside(slot_of(sooner->receiver));
        const Event* const soonest = has_third_step_ ? queue.ahead(next) : nullptr;
        if (soonest == nullptr) return;
        Lp& lp = lp_at(slot_of(soonest->receiver));
        if (!lp.constructed() || lp.is_damaged()) return;
        if (const auto prefetch = lps_.traits(lp).type->prefetch)
            prefetch(LpTable::state(lp), local_.view(soonest->receiver, soonest->key.time));
    }

    void fetch_extras(const PendingEvents& queue, const Event& event) const {
        if (event.is(Envelope::timer)) queue.prefetch_timer(event);
        if (!event.owns_box() || event.kind() >= kinds::first_reserved) return;
        // An encoded payload's size is in its box, so it is a guess.
        const std::size_t size = local_.model.event_types[event.kind()].size;
        prefetch_lines(event.box(), sizeof(detail::Box) + (size == 0 ? 2 * cache_line : size));
    }

    const LocalModel& local_;
    const LpTable& lps_;
    Placement::Slots slots_{};
    LpTable::Records records_{};
    const bool has_third_step_;
    const bool has_second_step_;
    bool has_more_ = false;  // than one line of a record
};

}  // namespace weft::kernel
