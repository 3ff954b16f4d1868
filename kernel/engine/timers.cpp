#include "kernel/engine/timers.hpp"

namespace weft::kernel {

bool CancelledTimers::cancel(const Key& timer, const Key& by) {
    if (!table_) table_ = std::make_unique<Table>();
    return table_->cancelled_by.emplace(timer, by).second;
}

void CancelledTimers::purge_now(Ladder& queue, const Key& gvt, Workspace& workspace) {
    auto& cancelled_by = table_->cancelled_by;
    std::vector<Key> removed;
    queue.release(workspace, [&](const Event& event) {
        if (contains(event) && cancelled_by.at(event.key) < gvt) {
            removed.push_back(event.key);
            workspace.discard(event);
        } else {
            queue.push(event, workspace);
        }
    });
    for (const Key& timer : removed) cancelled_by.erase(timer);
    // A timer that has been skipped may come back until GVT has passed it.
    std::erase_if(cancelled_by, [&](const auto& entry) { return entry.first < gvt; });
    table_->purge_at = std::max(least_purge, 2 * cancelled_by.size());
}

}  // namespace weft::kernel
