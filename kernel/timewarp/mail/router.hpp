// Sends what a claimed shard sends: to its own queue, or through the outbox. One per worker.
#pragma once

#include "kernel/core/counts/counters.hpp"
#include "kernel/core/queues/broadcast.hpp"
#include "kernel/timewarp/mail/outbox.hpp"

namespace weft::kernel {

class Router {
public:
    Router(const Destinations& to, Workspace& workspace, Counters& counters)
        : placement_(to.placement), workspace_(workspace), counters_(counters), outbox_(to, workspace) {}

    void enter(Shard& shard, Slot first_slot, Slot end_slot) {
        shard_ = &shard;
        slots_ = placement_.slots();
        first_slot_ = first_slot;
        slot_count_ = end_slot - first_slot;
    }

    Shard& shard() const { return *shard_; }
    Slot first_slot() const { return first_slot_; }
    Slot end_slot() const { return first_slot_ + slot_count_; }
    Outbox& outbox() { return outbox_; }

    // Sends mail on, unless it is for this shard, and says whether it did.
    bool forward(const Event& event) {
        const Slot slot = slots_.of(event.receiver);
        if (is_own(slot)) return false;
        outbox_.add(event, slot);
        return true;
    }

    // `own` is shard(), for an inner loop that has it at hand.
    [[gnu::always_inline]] void send(Shard& own, const Event& event) {
        const Slot slot = slots_.of(event.receiver);
        if (is_own(slot))
            own.queue.push(event, workspace_);
        else
            outbox_.add(event, slot);
    }
    void send(const Event& event) { send(*shard_, event); }

    void cancel(const Envelope& sent) {
        if (is_own(placement_.slot_of(sent.receiver))) shard_->queue.count_anti_messages(1);
        send(anti_message_for(sent));
        ++counters_.anti_messages;
    }

    // Sends it or its anti-message, which it then frees. Each member goes the way of a plain event.
    void broadcast(const Broadcast& all) {
        const bool cancels = !all.first.is(Envelope::positive);
        for (const LpId lp : placement_.first_on_other_ranks(all.receivers())) {
            outbox_.add(all.pack(lp, workspace_), placement_.size());
            counters_.anti_messages += cancels ? 1 : 0;
        }
        placement_.for_each_own(all.receivers(), [&](LpId lp) {
            cancels ? cancel(all.member(lp, workspace_)) : send(all.member(lp, workspace_));
        });
        workspace_.discard(all.first);
    }

    void cancel(const SentRange& range) {
        const Slot slot = placement_.slot_of(range.receiver);
        if (is_own(slot))
            own_ranges_.push_back(range);
        else
            outbox_.add(
                {{range.earliest, range.receiver, std::uint32_t{kinds::range} << Envelope::kind_shift},
                 {range.first_stamp, std::bit_cast<std::uint64_t>(range.latest)}},
                slot);
        ++counters_.anti_messages;
    }

    static SentRange range_in(const Event& anti_message) {
        return {anti_message.receiver, anti_message.payload[0], anti_message.key,
                std::bit_cast<Time>(anti_message.payload[1])};
    }

    // Ranges for this very shard. They must be applied before it runs another event.
    std::vector<SentRange>& own_ranges() { return own_ranges_; }

private:
    bool is_own(Slot slot) const { return slot - first_slot_ < slot_count_; }

    const Placement& placement_;
    Workspace& workspace_;
    Counters& counters_;
    Shard* shard_ = nullptr;
    Placement::Slots slots_{};
    Slot first_slot_ = 0;
    Slot slot_count_ = 0;
    Outbox outbox_;
    std::vector<SentRange> own_ranges_;
};

}  // namespace weft::kernel
