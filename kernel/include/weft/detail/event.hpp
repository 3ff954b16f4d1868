// An event as the kernel moves it: 48 bytes, by value. Not for models.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

#include "weft/types.hpp"

namespace weft::detail {

// An event's place in the total order: time, then depth in a zero-delay chain, priority, sender,
// and the sender's stamp. It is a function of the model alone.
//
// A stamp is a hybrid clock: the bits of the send time, raised if need be to exceed the sender's
// previous stamp. It keeps send order as a lifetime counter would, yet forgets the past as soon as
// time moves, so a straggler does not rename all that its LP sends afterwards. Stamps go up in fours,
// and the latest time leaves room for 2^51 more. Bit 0 makes a key that lies just after an event and
// before every other. Bit 1 is set only in what a query sent before a checkpoint of format 1.
struct Key {
    static constexpr int priority_shift = 32;
    static constexpr int depth_shift = 44;
    static constexpr std::uint64_t stamp_step = 4;

    // What is sent to run last has a depth past every chain's: the start of the next round of its time.
    static constexpr std::uint32_t round_depth = 256;
    static constexpr std::uint32_t first_round = (max_zero_delay_depth / round_depth + 1) * round_depth;
    // No event has the last depth. A stop that was sent ahead does, and so follows all else of its time. With
    // the first of these ties it stands for the next time that there is, before which the run is to end.
    static constexpr std::uint32_t stop_depth = ~std::uint64_t{0} >> depth_shift;
    static constexpr std::uint64_t stop_before_next = ~std::uint64_t{1} << priority_shift;
    static constexpr std::uint64_t stop_after_this = ~std::uint64_t{0} << priority_shift;

    Time time;
    std::uint64_t tie;  // depth, priority and sender, from the high bits down
    std::uint64_t stamp;

    static constexpr Key at(Time time) { return {time, 0, 0}; }

    static std::uint64_t first_stamp(Time now) { return std::bit_cast<std::uint64_t>(now) >> 1 << 2; }

    LpId sender() const { return static_cast<LpId>(tie); }
    std::uint32_t depth() const { return static_cast<std::uint32_t>(tie >> depth_shift); }
    Key just_after() const { return {time, tie, stamp | 1}; }
    bool is_just_after() const { return (stamp & 1) != 0; }

    friend bool operator==(const Key&, const Key&) = default;
    friend bool operator<(const Key& a, const Key& b) {
        if (a.time != b.time) return a.time < b.time;
        return a.tie != b.tie ? a.tie < b.tie : a.stamp < b.stamp;
    }
};

// Indexes the model's event types. The last few are the kernel's own.
using Kind = std::uint8_t;
namespace kinds {
inline constexpr Kind first_reserved = 250;
inline constexpr Kind remark =
    250;  // a handler wrote lines, or used a delay that vanished; or see Observation
inline constexpr Kind range = 251;    // many events in one: a broadcast, or an anti-message for a range
inline constexpr Kind cancel = 252;   // a handler cancelled the timer that has this key
inline constexpr Kind effect = 253;   // a handler wrote output or rows, or asked for a commit hook
inline constexpr Kind stop = 254;     // the run ends here
inline constexpr Kind failure = 255;  // the run fails here; the payload says why
}  // namespace kinds

// All of an event but its payload, and so all that it takes to cancel it: its identity.
//
// No two events that exist at once, live or cancelled, have the same key, receiver and tag:
// 1. What an LP has sent and not taken back differs in its stamp. Every send raises the stamp, also a
//    query's; and a query that comes late, or goes, first takes back the sends whose stamps it would move.
// 2. What an LP has taken back has a lower incarnation than all that it sends afterwards, for each
//    rollback raises that. It never wraps: at the limit the LP's shard waits for a pause at GVT, after
//    which no cancelled event exists and nothing sent can be cancelled, so the count may start again.
// 3. A halt borrows its cause's key, but its receiver is the LP that made it, whose incarnation it has.
struct Envelope {
    static constexpr std::uint32_t positive = 1U << 0;  // clear in an anti-message
    static constexpr std::uint32_t boxed = 1U << 1;     // the payload is in a Box
    static constexpr std::uint32_t opaque = 1U << 2;    // its bytes may differ between equal values
    static constexpr std::uint32_t timer = 1U << 3;
    static constexpr std::uint32_t remote = 1U << 4;  // it has crossed ranks
    static constexpr std::uint32_t query = 1U << 5;
    static constexpr int kind_shift = 6;
    static constexpr int incarnation_shift = 14;
    static constexpr std::uint32_t last_incarnation = ~std::uint32_t{0} >> incarnation_shift;

    Key key;
    LpId receiver;
    // Flags, kind, and the sender's incarnation, which tells a cancelled event from its replacement.
    // An anti-message has its twin's tag less one, so it sorts just before it.
    std::uint32_t tag;

    bool is(std::uint32_t flags) const { return (tag & flags) == flags; }
    Kind kind() const { return static_cast<Kind>(tag >> kind_shift); }
    bool cancels(const Envelope& other) const {
        return (tag | positive) == other.tag && receiver == other.receiver && key == other.key;
    }

    // What orders the events of one key.
    std::uint64_t serial() const { return std::uint64_t{receiver} << 32 | tag; }

    friend bool operator<(const Envelope& a, const Envelope& b) {
        if (a.key.time != b.key.time) return a.key.time < b.key.time;
        if (a.key.tie != b.key.tie) return a.key.tie < b.key.tie;
        return a.key.stamp != b.key.stamp ? a.key.stamp < b.key.stamp : a.serial() < b.serial();
    }
};

// What a handler records into a statistic is a remark that is not positive. Its key has the time, and the
// bits of the value for a tie; its tag has the statistic's place for an incarnation.
struct Observation {
    static constexpr std::uint32_t tag = std::uint32_t{kinds::remark} << Envelope::kind_shift;
    static constexpr std::uint32_t of_level = Envelope::timer;
    static constexpr std::uint32_t relative = Envelope::opaque;  // to the level as it stands

    static bool is(const Envelope& note) {
        return (note.tag & (0xffU << Envelope::kind_shift | Envelope::positive)) == tag;
    }
    static std::uint32_t place(const Envelope& note) { return note.tag >> Envelope::incarnation_shift; }
};

// The head of a block that holds a payload too large to travel inside its event.
struct alignas(16) Box {
    std::uint64_t size;
    Time sent_at;  // for the trace, which therefore boxes small payloads too

    std::uint64_t weight() const { return sizeof(Box) + size; }
    std::span<std::byte> bytes() { return {reinterpret_cast<std::byte*>(this + 1), size}; }
};

// What a handler returns for its undo handler.
using Memo = std::array<std::uint64_t, 2>;

struct alignas(16) Event : Envelope {
    // The payload itself, padded with zeros; or a Box's address and the hash of its bytes.
    std::array<std::uint64_t, 2> payload;

    // Stores 16 bytes at a time, as the engine is about to load them. A load that spans two smaller
    // stores has to wait for them, and for every cache miss ahead of them, to reach the cache.
    void assign(const Key& new_key, LpId to, std::uint32_t new_tag,
                const std::array<std::uint64_t, 2>& words) {
        using Pair [[gnu::vector_size(16), gnu::may_alias]] = std::uint64_t;
        auto* const pairs = reinterpret_cast<Pair*>(this);
        pairs[0] = Pair{std::bit_cast<std::uint64_t>(new_key.time), new_key.tie};
        pairs[1] = Pair{new_key.stamp, std::uint64_t{new_tag} << 32 | to};
        pairs[2] = Pair{words[0], words[1]};
    }

    bool owns_box() const { return is(positive | boxed); }
    Box* box() const { return std::bit_cast<Box*>(payload[0]); }
};
static_assert(sizeof(Event) == 48 && std::endian::native == std::endian::little);

}  // namespace weft::detail
