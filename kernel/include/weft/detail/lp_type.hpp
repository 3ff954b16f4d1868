// Erases an LP type, so that the kernel is compiled once for all models. Not for models.
#pragma once

#include <memory>
#include <vector>

#include "weft/context.hpp"
#include "weft/detail/blueprint.hpp"
#include "weft/results.hpp"

namespace weft {

// An LP type with several handlers lists their events: `using Events = weft::Events<Arrive, Leave>;`
template <class... E>
struct Events {};

namespace detail {

template <class Lp, class E>
Events<std::remove_cvref_t<E>> event_of(void (Lp::*)(E, Context&));
template <class Lp, class E>
Events<std::remove_cvref_t<E>> event_of(void (Lp::*)(E, Context&) const);
template <class E>
Events<std::remove_cvref_t<E>> event_of(void (*)(E, Context&));

template <class Lp>
auto events_of() {
    if constexpr (requires { typename Lp::Events; }) {
        return typename Lp::Events{};
    } else if constexpr (requires { event_of(&Lp::handle); }) {
        return decltype(event_of(&Lp::handle)){};
    } else {
        static_assert(sizeof(Lp) == 0,
                      "weft: an LP type needs one `void handle(const Event&, weft::Context&)`, or several "
                      "and `using Events = weft::Events<First, Second>;`");
        return Events<>{};
    }
}

template <class Lp, class E>
void handle(void* state, const Event& event, Context& context) {
    constexpr bool handled = requires(Lp lp) { lp.handle(unpack<E>(event), context); };
    static_assert(handled, "weft: each listed event needs `void handle(const Event&, weft::Context&)`");
    if constexpr (handled) static_cast<Lp*>(state)->handle(unpack<E>(event), context);
}

template <class Lp, class... E>
std::vector<LpType::Handler> handlers_of(Events<E...> /*events*/) {
    return {LpType::Handler{&type_tag<E>, &handle<Lp, E>}...};
}

template <class Lp>
void start(void* state, Context& context) {
    if constexpr (requires { &Lp::start; }) static_cast<Lp*>(state)->start(context);
}

template <class Lp>
void finish(const void* state, Results& results, const View& view) {
    const Lp& lp = *static_cast<const Lp*>(state);
    if constexpr (requires { lp.finish(results, view); })
        lp.finish(results, view);
    else if constexpr (requires { lp.finish(results); })
        lp.finish(results);
    else
        static_assert(!requires { &Lp::finish; }, "weft: write `void finish(weft::Results&) const`");
}

template <class Lp>
LpType erase() {
    return {
        .tag = &type_tag<Lp>,
        .size = std::is_empty_v<Lp> ? 0 : sizeof(Lp),
        .alignment = alignof(Lp),
        .trivial = std::is_trivially_copyable_v<Lp>,
        .handlers = handlers_of<Lp>(events_of<Lp>()),
        .start = &start<Lp>,
        .finish = &finish<Lp>,
        .copy = [](void* to, const void* from) { new (to) Lp(*static_cast<const Lp*>(from)); },
        .move = [](void* to, void* from) { new (to) Lp(std::move(*static_cast<Lp*>(from))); },
        .destroy = [](void* state) { std::destroy_at(static_cast<Lp*>(state)); },
        .encode = [](const void* state,
                     std::vector<std::byte>& bytes) { encode(*static_cast<const Lp*>(state), bytes); },
        .decode = [](void* state,
                     std::span<const std::byte> bytes) { decode(bytes, *static_cast<Lp*>(state)); },
    };
}

}  // namespace detail
}  // namespace weft
