// Fetches what the next few events of a queue will touch, while the present one runs. It takes two steps, for
// the LP's record says where the rest of its state is. Only the thread that owns the queue may call it.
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

    Prefetcher(const LocalModel& local, const LpTable& lps)
        : local_(local), lps_(lps), has_second_step_(lps.reaches_outside()) {}

    // `first` and `second` may fetch more for a slot, at each step, if there is a second.
    [[gnu::always_inline]] void fetch(const PendingEvents& queue, auto&& first, auto&& second) const {
        if (const Event* const soon = queue.ahead(far)) {
            const Slot slot = local_.placement.slot_of(soon->receiver);
            lps_.prefetch(slot);
            if ((soon->tag & (Envelope::boxed | Envelope::timer)) != 0) fetch_extras(queue, *soon);
            if (has_second_step_) first(slot);
        }
        if (!has_second_step_) return;
        if (const Event* const sooner = queue.ahead(near)) {
            const Slot slot = local_.placement.slot_of(sooner->receiver);
            lps_.prefetch_outside(slot);
            second(slot);
        }
    }

private:
    void fetch_extras(const PendingEvents& queue, const Event& event) const {
        if (event.is(Envelope::timer)) queue.prefetch_timer(event);
        if (!event.owns_box() || event.kind() >= kinds::first_reserved) return;
        // An encoded payload's size is in its box, so it is a guess.
        const std::size_t size = local_.model.event_types[event.kind()].size;
        prefetch_lines(event.box(), sizeof(detail::Box) + (size == 0 ? 2 * cache_line : size));
    }

    const LocalModel& local_;
    const LpTable& lps_;
    const bool has_second_step_;
};

}  // namespace weft::kernel
