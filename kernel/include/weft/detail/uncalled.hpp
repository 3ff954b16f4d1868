// Finds the members of an LP type that look as if they were meant for Weft, but that it will never call.
// Each may also be a helper, so it gets a warning when the model is built. Not for models.
//
// A trial call of a template whose return type is deduced would compile its body, and might fail there.
// So arguments are in braces where they can be, from which no template deduces.
#pragma once

#include "weft/detail/handlers.hpp"
#include "weft/detail/member_names.hpp"
#include "weft/results.hpp"

namespace weft::detail {

template <class Lp>
concept Starts = requires(Lp& lp, Context& context) { lp.start(context); };

template <class Lp>
concept FinishesWithView =
    requires(const Lp& lp, Results& results, const View& view) { lp.finish(results, view); };

template <class Lp>
concept Finishes = FinishesWithView<Lp> || requires(const Lp& lp, Results& results) { lp.finish(results); };

// Converts to any type that is not one of these events, nor a base or an alternative of one.
template <class... E>
struct Unlisted {
    template <class T>
        requires(!(std::is_convertible_v<const E&, const T&> || ...) &&
                 !(std::is_convertible_v<const T&, E> || ...))
    operator T&() const;
};

// Only a parameter that takes anything takes this.
struct Unrelated {};

template <class Lp, class E>
concept HandlesByName = requires(Lp& lp, const E& event, Context& context) { lp.handle({event}, context); };

template <class Lp, class E>
concept HandleAccepts = requires(Lp& lp, E event, Context& context) { lp.handle(event, context); };

template <class Lp, class E>
concept UndoAccepts = requires(Lp& lp, E event, Undo& undo) { lp.undo(event, undo); } ||
                      requires(Lp& lp, E event, Undo& undo) { lp.undo(event, {}, undo); };

template <class Lp, class... E>
concept HandlesUnlisted =
    (HandlesByName<Lp, E> && ...) && !HandleAccepts<Lp, Unrelated> && HandleAccepts<Lp, Unlisted<E...>>;

template <class Lp, class... E>
concept UndoesUnlisted =
    !(Undoes<Lp, E> && ...) && !UndoAccepts<Lp, Unrelated> && UndoAccepts<Lp, Unlisted<E...>>;

// An undo() for E that takes an `Other`, with or without a memo.
template <class Lp, class E, class Other>
concept UndoTakes = requires(Lp& lp, const E& event, Other& other) { lp.undo({event}, other); } ||
                    requires(Lp& lp, const E& event, Other& other) { lp.undo({event}, {}, other); } ||
                    requires(Lp& lp, const E& event, Other& other) { lp.undo({event}, other, {}); };

template <class Lp, class E>
concept MisdeclaresUndo =
    !Undoes<Lp, E> && ((NamesUndo<Lp> && !std::is_void_v<HandlerResult<Lp, E>>) || UndoTakes<Lp, E, Undo> ||
                       UndoTakes<Lp, E, Context> || requires(Lp& lp, const E& event) { lp.undo({event}); } ||
                       requires(Lp& lp, const E& event) { lp.undo({event}, {}); });

template <class Lp, class E>
concept RoundsMemo =
    std::is_floating_point_v<HandlerResult<Lp, E>> && !UndoesAlone<Lp, E> && UndoesWithMemo<Lp, E> &&
    requires(Lp& lp, const E& event, Undo& undo) { lp.undo({event}, {}, undo); } &&
    !requires(Lp& lp, const E& event, HandlerResult<Lp, E> memo, Undo& undo) {
        lp.undo({event}, {memo}, undo);
    };

template <class Lp, class... E>
void find_uncalled_undo(std::vector<Uncalled>& found, Events<E...> /*events*/) {
    [[maybe_unused]] const char* const misdeclared =
        "{0}::undo is never called for {1}: write a public `void undo(const {1}&, weft::Undo&)`, "
        "with a memo between the two only if handle() returns one of that type";
    [[maybe_unused]] const char* const rounded =
        "{0}::undo rounds the memo of {1}: take it as the type that handle() returns";
    const std::size_t before = found.size();
    ((MisdeclaresUndo<Lp, E> ? found.push_back({misdeclared, &type_tag<E>}) : void()), ...);
    ((RoundsMemo<Lp, E> ? found.push_back({rounded, &type_tag<E>}) : void()), ...);
    if (found.size() == before && ((NamesUndo<Lp> && !(Undoes<Lp, E> || ...)) || UndoesUnlisted<Lp, E...>))
        found.push_back(
            {"{0}::undo is never called, or has an overload that is not: write a public `void undo(const "
             "Event&, weft::Undo&)` for an event in `Events`, or rename it"});
}

template <class... Q, class List>
void find_unlisted_queries(std::vector<Uncalled>& found, Events<Q...> /*queries*/,
                           [[maybe_unused]] List events) {
    [[maybe_unused]] const char* const unlisted =
        "{0}::handle is never called for {1}, which is in `Queries`: list it in `Events` too";
    ((detail::is_among<Q>(events) ? void() : found.push_back({unlisted, &type_tag<Q>})), ...);
}

template <class Lp, class... E>
std::vector<Uncalled> uncalled_members(Events<E...> events) {
    std::vector<Uncalled> found;
    if constexpr (requires { requires !Starts<Lp> && NamesStart<Lp>; })
        found.push_back(
            {"{0}::start is never called: write a public `void start(weft::Context&)`, or rename it"});
    if constexpr (requires { requires !Finishes<Lp> && NamesFinish<Lp>; })
        found.push_back(
            {"{0}::finish is never called: write a public `void finish(weft::Results&) const`, or rename "
             "it"});
    if constexpr (HandlesUnlisted<Lp, E...>)
        found.push_back(
            {"{0}::handle has an overload that is never called, as its event is not in `Events`: list the "
             "event, or make the overload private"});
    detail::find_uncalled_undo<Lp>(found, events);
    if constexpr (requires { detail::as_list(typename Lp::Queries{}); })
        detail::find_unlisted_queries(found, typename Lp::Queries{}, events);
    else if constexpr (HidesQueries<Lp> ||
                       requires { requires detail::is_among<typename Lp::Queries>(Events<E...>{}); })
        found.push_back(
            {"{0}::Queries is ignored: write a public `using Queries = weft::Events<First, Second>;`"});
    return found;
}

}  // namespace weft::detail
