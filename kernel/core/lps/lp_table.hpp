// The LPs of one rank, in one array of equal records: the kernel's header, then the model's state.
// A record belongs to whichever thread has claimed its shard.
#pragma once

#include <optional>
#include <vector>

#include "kernel/base/common.hpp"
#include "kernel/core/statistics/lp_statistics.hpp"
#include "numa/arena.hpp"
#include "weft/context.hpp"

namespace weft::kernel {

struct alignas(16) Lp {
    detail::LpCore core;
    // The LP's latest event that is not rolled back: its time, and its index in the shard's history.
    Time last_time;
    std::uint32_t last_entry;
    // Its incarnation, in the bits that an event's tag has for that, over some flags and the LP's type.
    std::uint32_t info;

    static constexpr Time no_time = -1;
    // A fault has left the state half changed, so it may only be overwritten.
    static constexpr std::uint32_t damaged = 1U << 8;
    // Time Warp keeps a copy of its state, and a log of its events since.
    static constexpr std::uint32_t anchored = 1U << 9;
    // These follow from its type, and spare each event a look at that.
    static constexpr std::uint32_t outside = 1U << 10;  // the record holds a pointer to the state
    static constexpr std::uint32_t small =
        1U << 11;  // the state is a SmallState at most, and has no undo handler
    static constexpr std::uint32_t plain = 1U << 12;  // it has plain_words, and no undo handler
    static constexpr std::uint32_t one_rollback = 1U << Envelope::incarnation_shift;

    std::uint32_t incarnation() const { return info & ~(one_rollback - 1); }
    bool constructed() const { return info != 0; }
    bool is_damaged() const { return (info & damaged) != 0; }
    bool is_anchored() const { return (info & anchored) != 0; }
    void set_anchored(bool on) { info = on ? info | anchored : info & ~anchored; }
};

class LpTable {
public:
    // A state this small, if trivially copyable, is saved in the history entry itself.
    using SmallState = std::array<std::uint64_t, 2>;

    // Copying this much before every event costs less than keeping a log.
    static constexpr std::size_t cheap_state = 512;

    using Handler = detail::LpType::Handler;

    struct Traits {
        const detail::LpType* type = nullptr;
        std::vector<Handler> handlers;  // by Kind
        std::uint32_t plain_words = 0;  // of 16 bytes, if so many may be read and are a cheap copy of it
        bool small = false;
        bool has_undo = false;
        bool has_queries = false;
        bool outside = false;
        bool has_few_addresses = false;  // of what its containers hold
    };

    LpTable(const Blueprint& model, Slot size, numa::Memory& memory, bool statistics_per_lp = false);

    Lp& operator[](Slot slot) const { return *reinterpret_cast<Lp*>(records_ + slot * stride_); }
    const Traits& traits(const Lp& lp) const { return traits_[static_cast<std::uint8_t>(lp.info)]; }

    static void* state(Lp& lp) {
        return (lp.info & Lp::outside) != 0 ? *reinterpret_cast<void**>(&lp + 1) : &lp + 1;
    }

    // Where the records are, until the next resize(). Inner loops keep a copy.
    struct Records {
        std::byte* first;
        std::size_t stride;

        Lp& operator[](Slot slot) const { return *reinterpret_cast<Lp*>(first + slot * stride); }
    };
    Records records() const { return {records_, stride_}; }

    // Those of all types, counted from one, each by Kind.
    std::vector<detail::Handle> handles() const;

    // A prefetch of the state outside an LP's record, once that is at hand; and for how many of the model's
    // LPs it does anything.
    std::uint64_t worth_prefetching() const;
    void prefetch_outside(Slot slot) const;

    // If the model's factory throws, the LP stays unconstructed.
    Lp& construct(Slot slot, LpId id, std::uint64_t seed, numa::Arena& arena);
    void destroy(Slot first, Slot last, numa::Arena& arena);

    // A record outside the table, of the same type as `like`, with a copy of `state`.
    Lp& make_double(const Lp& like, const detail::LpCore& core, const void* state, numa::Arena& arena) const;
    void destroy_double(Lp& lp, numa::Arena& arena) const;

    // For a table whose LPs are all destroyed.
    void resize(Slot size, numa::Memory& memory) {
        records_ = region_.emplace(memory, size * stride_).data();
        statistics.resize(size);
    }

    void bind_to_node(Slot first, Slot last, int node) {
        region_->bind(first * stride_, (last - first) * stride_, node);
    }

    LpStatistics statistics;

private:
    const Blueprint& model_;
    std::vector<Traits> traits_;  // by type, counted from one
    std::size_t stride_;
    std::optional<numa::Region> region_;
    std::byte* records_ = nullptr;
};

}  // namespace weft::kernel
