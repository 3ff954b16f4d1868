// The names that all of the kernel uses.
#pragma once

#include <chrono>
#include <functional>
#include <utility>

#include "comm/bytes.hpp"
#include "weft/detail/blueprint.hpp"
#include "weft/detail/event.hpp"

namespace weft::kernel {

using comm::Bytes;
using comm::ByteView;
using detail::Blueprint;
using detail::Envelope;
using detail::Event;
using detail::Key;
namespace kinds = detail::kinds;

// An LP's index among the LPs of its rank, and a shard's among the shards of its rank.
using Slot = std::uint32_t;
using ShardId = std::uint32_t;

// Later than every event.
inline constexpr Key no_event = Key::at(never);

inline Event anti_message_for(const Envelope& sent) {
    return {{sent.key, sent.receiver, sent.tag & ~Envelope::positive}, {}};
}

// Wall time. The engine reads it through a Clock, so that tests can replay a run exactly.
using Nanos = std::chrono::nanoseconds;
using Clock = std::function<Nanos()>;
inline Nanos steady_now() { return std::chrono::steady_clock::now().time_since_epoch(); }
inline double seconds(Nanos time) { return std::chrono::duration<double>(time).count(); }

// Keeps data that different threads write off each other's cache lines.
inline constexpr std::size_t cache_line = 64;

// For a write. GCC drops a call or a loop that does nothing but prefetch, unless it sees some other effect.
[[gnu::always_inline]] inline void prefetch_line(const void* address) {
    __builtin_prefetch(address, 1);
    asm volatile("");
}

}  // namespace weft::kernel
