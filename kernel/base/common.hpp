// The names that all of the kernel uses.
#pragma once

#include <algorithm>
#include <bit>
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
// The address need not be valid.
[[gnu::always_inline]] inline void prefetch_line(const void* base, std::ptrdiff_t offset = 0) {
    const auto* const address = std::bit_cast<const void*>(std::bit_cast<std::uintptr_t>(base) + offset);
#if defined(__x86_64__) && !defined(__clang__)
    // The builtin would only read the line, which then has to be asked for again.
    asm volatile("prefetchw %a0" : : "p"(address));
#else
    __builtin_prefetch(address, 1);
    asm volatile("");
#endif
}

// Of a larger object, only a part is likely to be touched.
[[gnu::always_inline]] inline void prefetch_lines(const void* start, std::size_t bytes) {
    constexpr std::size_t most_bytes = 8 * cache_line;
    for (std::size_t offset = 0; offset < std::min(bytes, most_bytes); offset += cache_line)
        prefetch_line(start, static_cast<std::ptrdiff_t>(offset));
}

}  // namespace weft::kernel
