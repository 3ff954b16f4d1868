// Erases an LP type, so that the kernel is compiled once for all models. Not for models.
#pragma once

#include <memory>
#include <vector>

#include "weft/detail/handlers.hpp"
#include "weft/detail/uncalled.hpp"
#include "weft/results.hpp"

namespace weft::detail {

// A lone public function of the wrong form is an error. Any other that cannot be called gets a warning.
template <class Lp>
void start(void* state, Context& context) {
    if constexpr (Starts<Lp>)
        static_cast<void>(static_cast<Lp*>(state)->start(context));
    else
        static_assert(
            StartIsData<Lp> || !requires { &Lp::start; }, "weft: write `void start(weft::Context&)`");
}

template <class Lp>
void finish(const void* state, Results& results, const View& view) {
    const Lp& lp = *static_cast<const Lp*>(state);
    if constexpr (FinishesWithView<Lp>)
        lp.finish(results, view);
    else if constexpr (Finishes<Lp>)
        lp.finish(results);
    else
        static_assert(
            FinishIsData<Lp> || !requires { &Lp::finish; },
            "weft: write `void finish(weft::Results&) const`");
}

// GCC compiles templates breadth first. This many steps put an LP's copy after its serialize(), with
// members nested some six deep, so that the copy is left out if one of them is refused.
inline constexpr int steps_to_outwait_serialize = 32;

template <class Lp, int Steps = std::is_trivially_copyable_v<Lp> ? 0 : steps_to_outwait_serialize>
void add_copy_and_move(LpType& type) {
    if constexpr (Steps > 0) {
        add_copy_and_move<Lp, Steps - 1>(type);
    } else if constexpr (!AlreadyRefused<Lp>) {
        type.copy = [](void* to, const void* from) { new (to) Lp(*static_cast<const Lp*>(from)); };
        type.move = [](void* to, void* from) { new (to) Lp(std::move(*static_cast<Lp*>(from))); };
    }
}

template <class Lp>
void encode_state(const void* state, std::vector<std::byte>& bytes, KeyOrder order) {
    detail::encode(*static_cast<const Lp*>(state), bytes, order);
}

template <class Lp>
LpType erase() {
    LpType type{
        .tag = &type_tag<Lp>,
        .size = std::is_empty_v<Lp> ? 0 : sizeof(Lp),
        .alignment = alignof(Lp),
        .trivial = std::is_trivially_copyable_v<Lp>,
        .handlers = detail::handlers_of<Lp>(events_of<Lp>()),
        .uncalled = detail::uncalled_members<Lp>(events_of<Lp>()),
        .start = &start<Lp>,
        .finish = &finish<Lp>,
        .prefetch = nullptr,
        .copy = nullptr,
        .move = nullptr,
        .destroy = [](void* state) { std::destroy_at(static_cast<Lp*>(state)); },
        .encode_in_order = &encode_state<Lp>,
        .decode = [](void* state,
                     std::span<const std::byte> bytes) { detail::decode(bytes, *static_cast<Lp*>(state)); },
        .weigh = [](const void* state) { return detail::weigh(*static_cast<const Lp*>(state)); },
    };
    if constexpr (requires { static_cast<void (Lp::*)(const View&) const>(&Lp::prefetch); })
        type.prefetch = [](const void* state, const View& view) {
            static_cast<const Lp*>(state)->prefetch(view);
        };
    add_copy_and_move<Lp>(type);
    return type;
}

}  // namespace weft::detail
