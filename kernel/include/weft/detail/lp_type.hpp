// Erases an LP type, so that the kernel is compiled once for all models. Not for models.
#pragma once

#include <memory>
#include <vector>

#include "weft/context.hpp"
#include "weft/detail/blueprint.hpp"
#include "weft/results.hpp"

namespace weft {

// An LP type with several handlers lists their events: `using Events = weft::Events<Arrive, Leave>;`
// It lists in the same way, as `Queries`, those of them that may be sent with Context::ask.
template <class... E>
struct Events {};

namespace detail {

template <class R, class Lp, class E>
Events<std::remove_cvref_t<E>> event_of(R (Lp::*)(E, Context&));
template <class R, class Lp, class E>
Events<std::remove_cvref_t<E>> event_of(R (Lp::*)(E, Context&) const);
template <class R, class E>
Events<std::remove_cvref_t<E>> event_of(R (*)(E, Context&));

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
using HandlerResult = decltype(std::declval<Lp&>().handle(std::declval<E>(), std::declval<Context&>()));

template <class Lp, class E>
Memo handle(void* state, const Event& event, Context& context) {
    using Result = HandlerResult<Lp, E>;
    if constexpr (std::is_void_v<Result>) {
        static_cast<Lp*>(state)->handle(unpack<E>(event), context);
        return {};
    } else {
        static_assert(
            fits_in_event<Result>,
            "weft: what a handler returns for undo() must be trivially copyable, in 16 bytes at most");
        return to_words(static_cast<Lp*>(state)->handle(unpack<E>(event), context));
    }
}

template <class Lp, class E>
Unhandle undo_of() {
    using Result = HandlerResult<Lp, E>;
    if constexpr (requires(Lp lp, E value, Undo undo) { lp.undo(value, undo); }) {
        return [](void* state, const Event& event, const Memo&, Undo& undo) {
            static_cast<Lp*>(state)->undo(unpack<E>(event), undo);
        };
    } else if constexpr (requires(Lp lp, E value, Result memo, Undo undo) { lp.undo(value, memo, undo); }) {
        return [](void* state, const Event& event, const Memo& memo, Undo& undo) {
            static_cast<Lp*>(state)->undo(unpack<E>(event), from_words<Result>(memo), undo);
        };
    } else {
        return nullptr;
    }
}

template <class E, class... Listed>
constexpr bool is_among(Events<Listed...> /*list*/) {
    return (std::is_same_v<E, Listed> || ...);
}

template <class Lp, class E>
constexpr bool answers_queries() {
    if constexpr (requires { requires is_among<E>(typename Lp::Queries{}); }) {
        static_assert(
            requires { typename HandlerResult<const Lp, E>; }, "weft: the handler of a query must be const");
        return true;
    } else {
        return false;
    }
}

template <class Lp, class E>
LpType::Handler handler_of() {
    constexpr bool handled = requires { typename HandlerResult<Lp, E>; };
    static_assert(handled, "weft: each listed event needs `void handle(const Event&, weft::Context&)`");
    static_assert(Serialisable<E>,
                  "weft: this event cannot be sent. Make it trivially copyable, or give it a member "
                  "`void serialize(auto& archive) { archive(each, of, its, fields); }`");
    if constexpr (handled && Serialisable<E>) {
        const EventType type{
            &type_tag<E>, std::is_trivially_copyable_v<E> ? sizeof(E) : 0, payload_flags<E>,
            [](const Event& event, std::vector<std::byte>& bytes) { encode(unpack<E>(event), bytes); }};
        return {type, &handle<Lp, E>, undo_of<Lp, E>(), answers_queries<Lp, E>()};
    } else {
        return {};
    }
}

template <class Lp, class... E>
std::vector<LpType::Handler> handlers_of(Events<E...> /*events*/) {
    return {handler_of<Lp, E>()...};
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
