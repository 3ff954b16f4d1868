#include "kernel/core/lps/lp_table.hpp"

#include <algorithm>
#include <cstring>

namespace weft::kernel {

namespace {

// A larger state lives outside the array, so that one large LP type does not inflate all records. So do the
// largest of the others, up to one LP in so many.
constexpr std::size_t largest_record = 4 * cache_line;
constexpr std::uint64_t rare = 32;

bool fits(const detail::LpType& type, std::size_t stride) {
    return sizeof(Lp) + type.size <= stride && type.alignment <= alignof(Lp);
}

std::size_t room_for(const detail::LpType& type) {
    constexpr std::size_t word = sizeof(LpTable::SmallState);
    return (type.size + word - 1) / word * word;
}

// Whole cache lines, so that two shards share none.
std::size_t stride_for(const Blueprint& model) {
    const auto fitting = [&model](std::size_t stride) {
        std::uint64_t lps = 0;
        for (const detail::LpGroup& group : model.groups)
            lps += fits(model.lp_types[group.type], stride) ? group.lps.count : 0;
        return lps;
    };
    std::size_t stride = cache_line;
    while (fitting(largest_record) - fitting(stride) > model.lp_count / rare) stride += cache_line;
    return stride;
}

// Heaps lie between 2^40 and 2^47. A prefetch of anything else would cost a walk of the page tables.
bool may_be_address(const void* word) { return (std::bit_cast<std::uintptr_t>(word) >> 40) - 1 < 127; }

detail::Memo refuse_event(void* /*state*/, const Event& /*event*/, Context& /*context*/) {
    throw std::invalid_argument(
        "its type does not handle that event; add a handle() for it, and list it in the type's `Events`");
}

}  // namespace

LpTable::LpTable(const Blueprint& model, Slot size, numa::Memory& memory, bool statistics_per_lp)
    : statistics(model, statistics_per_lp), model_(model), traits_(1), stride_(stride_for(model)) {
    resize(size, memory);
    for (const detail::LpType& type : model.lp_types) {
        Traits& traits = traits_.emplace_back();
        traits.type = &type;
        traits.outside = !fits(type, stride_);
        traits.has_few_addresses = !type.trivial && type.size <= cache_line;
        traits.small = type.trivial && type.size <= sizeof(SmallState) && !traits.outside;
        if (type.trivial && type.size <= cheap_state && type.alignment <= sizeof(SmallState))
            traits.plain_words = std::max<std::uint32_t>(room_for(type) / sizeof(SmallState), 1);
        traits.handlers.assign(model.event_types.size(), {{}, refuse_event, nullptr, false});
        for (const Handler& handler : type.handlers) {
            const auto kind = std::find(model.event_tags.begin(), model.event_tags.end(), handler.event.tag);
            traits.handlers[kind - model.event_tags.begin()] = handler;
            traits.has_undo |= handler.undo != nullptr;
            traits.has_queries |= handler.answers_queries;
        }
    }
}

std::vector<detail::Handle> LpTable::handles() const {
    std::vector<detail::Handle> all(model_.event_types.size());
    for (const Traits& traits : traits_)
        for (const Handler& handler : traits.handlers) all.push_back(handler.handle);
    return all;
}

std::uint64_t LpTable::worth_prefetching() const {
    std::uint64_t lps = 0;
    for (const detail::LpGroup& group : model_.groups)
        lps += traits_[group.type + 1].outside || traits_[group.type + 1].has_few_addresses ? group.lps.count
                                                                                            : 0;
    return lps;
}

// A container is a few addresses, of its first and last elements or its root. A prefetch never faults, so any
// word that may be an address will do. Among the many of a larger state, or of a deque, too few would be
// used.
void LpTable::prefetch_outside(Slot slot) const {
    Lp& lp = (*this)[slot];
    const Traits& of = traits(lp);
    if (of.outside) return prefetch_lines(state(lp), of.type->size);
    if (!of.has_few_addresses) return;
    const auto* const state = reinterpret_cast<const std::byte*>(&lp + 1);
    for (std::size_t offset = 0; offset + sizeof(void*) <= of.type->size; offset += sizeof(void*)) {
        const void* word = nullptr;
        std::memcpy(static_cast<void*>(&word), state + offset, sizeof word);
        prefetch_line(may_be_address(word) ? word : state);
    }
}

Lp& LpTable::construct(Slot slot, LpId id, std::uint64_t seed, numa::Arena& arena) {
    const detail::LpGroup& group = model_.group_of(id);
    const Traits& traits = traits_[group.type + 1];
    Lp& lp = *new (&(*this)[slot]) Lp{{Random(seed, id), 0, 0}, Lp::no_time, 0, 0};
    void* state = &lp + 1;
    if (traits.outside) state = *new (state) void*(arena.allocate(room_for(*traits.type)));
    try {
        group.construct(state, id - group.lps.first);
    } catch (...) {
        if (traits.outside) arena.release(state, room_for(*traits.type));
        throw;
    }
    lp.info = (group.type + 1U) | (traits.outside ? Lp::outside : 0);
    if (!traits.has_undo)
        lp.info |= (traits.small ? Lp::small : 0) | (traits.plain_words != 0 ? Lp::plain : 0);
    return lp;
}

Lp& LpTable::make_double(const Lp& like, const detail::LpCore& core, const void* state,
                         numa::Arena& arena) const {
    const detail::LpType& type = *traits(like).type;
    Lp& lp = *new (arena.allocate(stride_)) Lp{core, Lp::no_time, 0, like.info};
    if (traits(lp).outside) new (&lp + 1) void*(arena.allocate(room_for(type)));
    type.copy(LpTable::state(lp), state);
    return lp;
}

void LpTable::destroy_double(Lp& lp, numa::Arena& arena) const {
    traits(lp).type->destroy(state(lp));
    if (traits(lp).outside) arena.release(state(lp), room_for(*traits(lp).type));
    arena.release(&lp, stride_);
}

void LpTable::destroy(Slot first, Slot last, numa::Arena& arena) {
    const auto owns_nothing = [this](const detail::LpType& type) {
        return type.trivial && fits(type, stride_);
    };
    if (std::ranges::all_of(model_.lp_types, owns_nothing)) return;
    for (Slot slot = first; slot < last; ++slot) {
        Lp& lp = (*this)[slot];
        if (!lp.constructed()) continue;
        if (!lp.is_damaged()) traits(lp).type->destroy(state(lp));
        if (traits(lp).outside) arena.release(state(lp), room_for(*traits(lp).type));
        lp.info = 0;
    }
}

}  // namespace weft::kernel
