#include "kernel/core/queues/pending_set.hpp"

namespace weft::kernel {

namespace {

struct QueueEntry {
    const char* name;
    std::unique_ptr<EventQueue> (*make)();
};

constexpr std::array event_queues = {
    QueueEntry{"ladder", [] { return std::unique_ptr<EventQueue>(); }},
    QueueEntry{"ladder2", make_ladder2_queue},
    QueueEntry{"heap", make_heap_queue},
    QueueEntry{"heap3", make_heap3_queue},
    QueueEntry{"multiset", make_multiset_queue},
};

}  // namespace

std::vector<std::string> event_queue_names() { return names_in(event_queues); }

PendingSet::PendingSet(QueuePolicy policy)
    : other_(event_queues.at(static_cast<std::size_t>(policy)).make()) {}

}  // namespace weft::kernel
