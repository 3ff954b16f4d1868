// Finds out whether a model's type has a member with a name that Weft looks for, though Weft cannot call
// it: one that is private, say, or a set of overloads of which none fits. Not for models.
#pragma once

#include <type_traits>

namespace weft {
class Context;
class Options;
class Results;
class View;
}  // namespace weft

namespace weft::detail {

struct KnownNames {
    int start, undo, finish, declare;
    struct Queries {};
};

// A name that T has too is ambiguous here, whatever its kind and access.
template <class T>
struct BesideKnownNames : T, KnownNames {};

template <class T>
concept Derivable = std::is_class_v<T> && !std::is_final_v<T>;

// Data, enumerators and types are plainly not meant to be called. A private member may be anything.
template <class T>
concept StartIsData =
    requires { typename T::start; } || requires { requires !std::is_function_v<decltype(T::start)>; };
template <class T>
concept UndoIsData =
    requires { typename T::undo; } || requires { requires !std::is_function_v<decltype(T::undo)>; };
template <class T>
concept FinishIsData =
    requires { typename T::finish; } || requires { requires !std::is_function_v<decltype(T::finish)>; };
template <class T>
concept DeclareIsData =
    requires { typename T::declare; } || requires { requires !std::is_function_v<decltype(T::declare)>; };

// A final class leaves no way but to try the likely calls.
template <class T>
concept NamesStart = !StartIsData<T> && ((Derivable<T> && !requires { &BesideKnownNames<T>::start; }) ||
                                         requires { &T::start; } || requires(T t) { t.start(); } ||
                                         requires(T t) { t.start({}); } ||
                                         requires(T t, Context& context) { t.start({}, context); } ||
                                         requires(T t, Context& context) { t.start(context, {}); });

template <class T>
concept NamesUndo =
    !UndoIsData<T> && ((Derivable<T> && !requires { &BesideKnownNames<T>::undo; }) || requires { &T::undo; });

template <class T>
concept NamesFinish =
    !FinishIsData<T> &&
    ((Derivable<T> && !requires { &BesideKnownNames<T>::finish; }) || requires { &T::finish; } ||
     requires(T t) { t.finish(); } || requires(T t, Results& results) { t.finish(results); } ||
     requires(T t, Results& results, View& view) { t.finish(results, view); });

template <class T>
concept NamesDeclare = !DeclareIsData<T> && ((Derivable<T> && !requires { &BesideKnownNames<T>::declare; }) ||
                                             requires { &T::declare; } || requires(T t) { t.declare(); } ||
                                             requires(T t) { t.declare({}); } ||
                                             requires(T t, Options& options) { t.declare(options, {}); });

template <class T>
concept HidesQueries = Derivable<T> && !requires { typename BesideKnownNames<T>::Queries; } && !requires {
    typename T::Queries;
} && !requires { T::Queries; } && !requires { &T::Queries; };

}  // namespace weft::detail
