// Periodic state saving for one LP: copies of its state, each with the events that it has run since. Any of
// its states that a rollback may need can be had by coasting forward from one. The newest copy outlives
// fossil collection. An anchor belongs to its LP's shard, and the owner must release all its copies.
#pragma once

#include "kernel/timewarp/shard/event_log.hpp"
#include "weft/context.hpp"

namespace weft::kernel {

class alignas(cache_line) Anchor {
public:
    struct Base {
        detail::LpCore core;
        void* state;
        const detail::LpType* type;
        EventLog log{};  // once it is closed
        Base* older = nullptr;
        Base* newer = nullptr;
    };

    // Null if there is none.
    Base* newest() const { return newest_; }
    bool has_several() const { return oldest_ != newest_; }

    // Whether there is a copy, and its log has all the LP's events since.
    bool is_open() const { return open_; }

    // The open copy's.
    EventLog& log() { return log_; }
    const EventLog& log_of(const Base& base) const { return &base == newest_ && open_ ? log_ : base.log; }

    // Takes over a copy of the LP's present state.
    void add(const detail::LpCore& core, void* state, const detail::LpType& type, Workspace& workspace);

    // Before an event that will not be logged.
    void close(Workspace& workspace);

    // Takes the latest event out of the logs, and leaves open the copy that it followed.
    void pop(Workspace& workspace);

    // Frees the copies whose events are all before `key`.
    void release_before(const Key& key, bool keep_newest, Workspace& workspace);

private:
    void release(Base& base, Workspace& workspace);

    EventLog log_;
    Base* newest_ = nullptr;
    Base* oldest_ = nullptr;
    bool open_ = false;

public:
    // What StateSaver has learnt of the LP.
    std::uint8_t copies = 0;  // it wraps
    bool logs = false;        // or else it copies before every event
    bool restless = false;    // it has coasted for as long as a copy takes, over next to no events
    float copy_time = 0;      // in nanoseconds, as is the next
    float coast_time = 0;     // since the newest copy
    std::uint32_t bytes = 0;  // of its state
};
static_assert(sizeof(Anchor) == cache_line);

void free_copy(void* state, const detail::LpType& type, numa::Arena& arena);

}  // namespace weft::kernel
