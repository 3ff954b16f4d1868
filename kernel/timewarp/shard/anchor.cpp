#include "kernel/timewarp/shard/anchor.hpp"

namespace weft::kernel {

void free_copy(void* state, const detail::LpType& type, numa::Arena& arena) {
    if (!type.trivial) type.destroy(state);
    arena.release(state, type.size);
}

void Anchor::add(const detail::LpCore& core, void* state, const detail::LpType& type, Workspace& workspace) {
    close(workspace);
    Base* const base = new (workspace.arena.allocate(sizeof(Base))) Base{core, state, &type};
    base->older = std::exchange(newest_, base);
    (base->older == nullptr ? oldest_ : base->older->newer) = base;
    open_ = true;
}

void Anchor::close(Workspace& workspace) {
    if (!open_) return;
    if (log_.size() == 0) return release(*newest_, workspace);
    newest_->log = std::exchange(log_, {});
    open_ = false;
}

void Anchor::pop(Workspace& workspace) {
    if (log_.size() == 0) close(workspace);
    if (!std::exchange(open_, true)) log_ = std::exchange(newest_->log, {});
    log_.pop(workspace.arena);
    if (log_.size() != 0 && EventLog::is_stamp_note(log_.back())) log_.pop(workspace.arena);
}

void Anchor::release_before(const Key& key, bool keep_newest, Workspace& workspace) {
    while (oldest_ != (keep_newest ? newest_ : nullptr) &&
           (log_of(*oldest_).size() == 0 || log_of(*oldest_).back().key < key))
        release(*oldest_, workspace);
}

void Anchor::release(Base& base, Workspace& workspace) {
    if (&base == newest_ && std::exchange(open_, false)) log_.release(workspace);
    base.log.release(workspace);
    free_copy(base.state, *base.type, workspace.arena);
    (base.older == nullptr ? oldest_ : base.older->newer) = base.newer;
    (base.newer == nullptr ? newest_ : base.newer->older) = base.older;
    workspace.arena.release(&base, sizeof(Base));
}

}  // namespace weft::kernel
