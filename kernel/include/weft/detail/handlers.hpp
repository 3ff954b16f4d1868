// Finds an LP type's events, and the handle() and undo() of each. Not for models.
#pragma once

#include <vector>

#include "weft/context.hpp"
#include "weft/detail/blueprint.hpp"

namespace weft {

// An LP type with several handlers lists their events: `using Events = weft::Events<Arrive, Leave>;`
// It lists in the same way, as `Queries`, those of them that may be sent with Context::ask.
template <class... E>
struct Events {};

namespace detail {

template <class... E>
Events<E...> as_list(const Events<E...>&);

// The usual forms, which can be picked out from among helpers of the same name.
template <class R, class Lp, class E>
Events<std::remove_cvref_t<E>> event_of(R (Lp::*)(E, Context&));
template <class R, class Lp, class E>
Events<std::remove_cvref_t<E>> event_of(R (Lp::*)(E, Context&) const);
template <class R, class E>
Events<std::remove_cvref_t<E>> event_of(R (*)(E, Context&));

// Any other function of two parameters or more.
template <class R, class Lp, class E, class C, class... Rest>
Events<std::remove_cvref_t<E>> first_parameter(R (Lp::*)(E, C&, Rest...));
template <class R, class Lp, class E, class C, class... Rest>
Events<std::remove_cvref_t<E>> first_parameter(R (Lp::*)(E, C&, Rest...) const);
template <class R, class Lp, class E, class C, class... Rest>
Events<std::remove_cvref_t<E>> first_parameter(R (Lp::*)(E, C&, Rest...) &);
template <class R, class Lp, class E, class C, class... Rest>
Events<std::remove_cvref_t<E>> first_parameter(R (Lp::*)(E, C&, Rest...) const&);
template <class R, class E, class C, class... Rest>
Events<std::remove_cvref_t<E>> first_parameter(R (*)(E, C&, Rest...));

// The event of `handle(const E&, auto& context)`.
template <class Lp, class C>
using EventOfGeneric = decltype(detail::first_parameter(&Lp::template handle<C>));

template <class Lp, class C>
concept GenericInContext = !std::is_same_v<EventOfGeneric<Lp, C>, Events<Context>>;

template <class Lp>
auto events_of() {
    if constexpr (requires { detail::as_list(typename Lp::Events{}); }) {
        return decltype(detail::as_list(typename Lp::Events{})){};
    } else if constexpr (requires { detail::event_of(&Lp::handle); }) {
        return decltype(detail::event_of(&Lp::handle)){};
    } else if constexpr (requires { detail::first_parameter(&Lp::handle); }) {
        return decltype(detail::first_parameter(&Lp::handle)){};
    } else if constexpr (requires {
                             typename EventOfGeneric<Lp, Context&>;
                             requires GenericInContext<Lp, Context&>;
                         }) {
        return EventOfGeneric<Lp, Context&>{};
    } else {
        static_assert(sizeof(Lp) == 0,
                      "weft: an LP type needs one `void handle(const Event&, weft::Context&)`, or several "
                      "and `using Events = weft::Events<First, Second>;`, all of them public");
        return Events<>{};
    }
}

template <class Lp, class E>
using HandlerResult = decltype(std::declval<Lp&>().handle(std::declval<E>(), std::declval<Context&>()));

template <class Lp, class E>
concept Handles = requires { typename HandlerResult<Lp, E>; };

template <class E, class... Listed>
constexpr bool is_among(Events<Listed...> /*list*/) {
    return (std::is_same_v<E, Listed> || ...);
}

template <class Lp, class E>
concept AnswersQuery = requires { requires detail::is_among<E>(typename Lp::Queries{}); };

template <class Lp, class E>
Memo handle(void* state, const Event& event, Context& context) {
    using Result = HandlerResult<Lp, E>;
    if constexpr (AnswersQuery<Lp, E> && Handles<const Lp, E>) {
        // There may be a second overload, not const, for the same event when it is sent.
        if (event.is(Envelope::query)) {
            static_cast<void>(static_cast<const Lp*>(state)->handle(detail::unpack<E>(event), context));
            return {};
        }
    }
    if constexpr (std::is_void_v<Result>) {
        static_cast<Lp*>(state)->handle(detail::unpack<E>(event), context);
        return {};
    } else {
        static_assert(
            fits_in_event<Result>,
            "weft: what a handler returns for undo() must be trivially copyable, in 16 bytes at most");
        return detail::to_words(static_cast<Lp*>(state)->handle(detail::unpack<E>(event), context));
    }
}

template <class Lp, class E>
concept UndoesAlone = requires(Lp& lp, Undo& undo) { lp.undo(std::declval<E>(), undo); };

template <class Lp, class E>
concept UndoesWithMemo =
    requires(Lp& lp, Undo& undo) { lp.undo(std::declval<E>(), std::declval<HandlerResult<Lp, E>>(), undo); };

template <class Lp, class E>
concept Undoes = UndoesAlone<Lp, E> || UndoesWithMemo<Lp, E>;

template <class Lp, class E>
Unhandle undo_of() {
    using Result = HandlerResult<Lp, E>;
    if constexpr (UndoesAlone<Lp, E>) {
        return [](void* state, const Event& event, const Memo&, Undo& undo) {
            static_cast<Lp*>(state)->undo(detail::unpack<E>(event), undo);
        };
    } else if constexpr (UndoesWithMemo<Lp, E>) {
        return [](void* state, const Event& event, const Memo& memo, Undo& undo) {
            static_cast<Lp*>(state)->undo(detail::unpack<E>(event), from_words<Result>(memo), undo);
        };
    } else {
        static_assert(
            !requires(Lp& lp, E event, Undo& undo) { lp.undo(event, undo); } &&
                !requires(Lp& lp, E event, Result memo, Undo& undo) { lp.undo(event, memo, undo); },
            "weft: undo() takes its event and its memo by value or by const reference");
        return nullptr;
    }
}

template <class Lp, class E>
LpType::Handler handler_of() {
    // Not the concepts themselves, whose notes would bury the message.
    constexpr bool is_handled = Handles<Lp, E>;
    constexpr bool only_reads_if_asked = !is_handled || !AnswersQuery<Lp, E> || Handles<const Lp, E>;
    static_assert(is_handled,
                  "weft: each listed event needs `void handle(const Event&, weft::Context&)`, public");
    static_assert(only_reads_if_asked, "weft: the handler of a query must be const");
    static_assert(require_sendable<E>());
    if constexpr (Handles<Lp, E> && Serialisable<E>) {
        const EventType type{&type_tag<E>, std::is_trivially_copyable_v<E> ? sizeof(E) : 0, payload_flags<E>,
                             [](const Event& event, std::vector<std::byte>& bytes, KeyOrder order) {
                                 detail::encode(detail::unpack<E>(event), bytes, order);
                             }};
        return {type, &handle<Lp, E>, undo_of<Lp, E>(), AnswersQuery<Lp, E>};
    } else {
        return {};
    }
}

template <class Lp, class... E>
std::vector<LpType::Handler> handlers_of(Events<E...> /*events*/) {
    return {handler_of<Lp, E>()...};
}

}  // namespace detail
}  // namespace weft
