// A group of LPs with its own event queue and history. All but the mailbox belongs to the worker
// that has claimed it, so inside a claim nothing is locked or atomic.
#pragma once

#include "kernel/engine/agenda.hpp"
#include "kernel/warp/history.hpp"
#include "kernel/warp/mailbox.hpp"

namespace weft::kernel {

// Whatever a cancellation policy keeps for a shard.
struct CancellationState {
    virtual ~CancellationState() = default;
};

struct Shard {
    Shard(Slot lps, QueuePolicy policy) : queue(policy), history(lps) {}

    Agenda queue;
    History history;
    std::unique_ptr<CancellationState> cancellation;
    alignas(cache_line) Mailbox mailbox;
};

}  // namespace weft::kernel
