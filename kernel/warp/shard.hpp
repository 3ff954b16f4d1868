// A group of LPs with its own event queue and history. All but the mailbox belongs to the worker
// that has claimed it, so inside a claim nothing is locked or atomic.
#pragma once

#include "kernel/engine/timers.hpp"
#include "kernel/queues/ladder.hpp"
#include "kernel/warp/history.hpp"
#include "kernel/warp/mailbox.hpp"

namespace weft::kernel {

struct Shard {
    explicit Shard(Slot lps) : history(lps) {}

    Ladder queue;
    History history;
    CancelledTimers timers;
    alignas(cache_line) Mailbox mailbox;
};

}  // namespace weft::kernel
