// Lets a simulator of a larger machine see all that threads share. Every lock and every atomic of the engine
// reports here first, if its thread has a probe. In a real run none has, and that costs one branch.
#pragma once

#include <cstddef>

namespace weft::numa {

// Any call may pass the thread to another simulated core before it returns.
class Probe {
public:
    Probe() = default;
    Probe(const Probe&) = delete;
    Probe& operator=(const Probe&) = delete;
    virtual ~Probe() = default;

    virtual void read(const void* atomic) = 0;
    virtual void write(const void* atomic) = 0;

    virtual void name(const void* lock, const char* name) = 0;
    // Once either has granted the lock, the real one is free.
    virtual void lock(const void* lock) = 0;
    virtual bool try_lock(const void* lock) = 0;
    virtual void unlock(const void* lock) = 0;

    // The thread goes through so many bytes that another has had last.
    virtual void stream(std::size_t bytes) = 0;

    // Fresh pages, which nothing has touched.
    virtual void mapped(std::byte* start, std::size_t bytes) = 0;
};

inline constinit thread_local Probe* probe = nullptr;

inline void note_stream(std::size_t bytes) {
    if (probe != nullptr) [[unlikely]]
        probe->stream(bytes);
}

}  // namespace weft::numa
