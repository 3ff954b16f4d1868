// What the compiler says of a type that cannot be saved: one error, whose trace names the type. Not for
// models.
//
// Such a type would go on to cause pages of other errors, as a vector of unique_ptr does when its LP is
// copied. Only the body of a serialize() shows that it is there, and no trait can see into a body. So the
// first refusal leaves a mark, by defining a friend function, and what would fail next looks for the mark.
// A program that compiles never has it.
#pragma once

#include <type_traits>

namespace weft::detail {

enum class Reason { lp, event, pointer, constant, no_default, comparator, no_serialize };

struct RefusalMark {
    friend auto refusal_mark(RefusalMark);
};

template <class Mark>
struct LeaveMark {
    friend auto refusal_mark(Mark) {}
};

template <class...>
struct MarkFor : RefusalMark {
    using type = RefusalMark;
};

// The compiler answers once for each list of askers.
template <class... Asker>
concept AlreadyRefused = requires(MarkFor<Asker...> mark) { refusal_mark(mark); };

template <class T, Reason Why>
constexpr auto refuse() {
    if constexpr (!AlreadyRefused<T, std::integral_constant<Reason, Why>>) {
        [[maybe_unused]] const LeaveMark<typename MarkFor<T>::type> mark;
        static_assert(Why != Reason::lp,
                      "weft: this LP's state cannot be saved. Make it trivially copyable; or keep it "
                      "copyable, with no unique_ptr, and give it a public member "
                      "`void serialize(auto& archive) { archive(each, of, its, fields); }`");
        static_assert(Why != Reason::event,
                      "weft: this event cannot be sent. Make it trivially copyable, or give it a public "
                      "member `void serialize(auto& archive) { archive(each, of, its, fields); }`");
        static_assert(Why != Reason::pointer,
                      "weft: a pointer, smart pointer or std::function cannot be saved. Hold the value "
                      "itself, a std::optional or std::variant, or an index into ctx.shared<T>()");
        static_assert(Why != Reason::constant,
                      "weft: a const value cannot be restored. Remove the const from the member or from "
                      "serialize(), or leave the member out of serialize()");
        static_assert(Why != Reason::no_default,
                      "weft: this event or element cannot be restored. Give it a default constructor");
        static_assert(Why != Reason::comparator,
                      "weft: this priority_queue's comparator cannot be saved. Make it a lambda, or a "
                      "struct that is trivially copyable or has serialize()");
        static_assert(Why != Reason::no_serialize,
                      "weft: this type cannot be saved. Make it trivially copyable, or give it one public "
                      "member `void serialize(auto& archive) { archive(each, of, its, fields); }`");
    }
    return true;
}

// These two are saved in part, which is enough for some models. The pragma keeps -Werror off them.
#pragma GCC diagnostic push
#pragma GCC diagnostic warning "-Wdeprecated-declarations"

template <class T>
[[deprecated(
    "weft: only the standard base class of this type is saved. Give it a serialize() that lists the base "
    "and its own members")]] void
saved_as_its_base() {}

template <class T>
[[deprecated(
    "weft: a view is saved as an address, which means nothing on another rank or after a resume. Hold a "
    "std::string or std::vector")]] void
saved_as_an_address() {}

template <class T>
void warn_of_subclass() {
    saved_as_its_base<T>();
}

template <class T>
void warn_of_view() {
    saved_as_an_address<T>();
}

#pragma GCC diagnostic pop

}  // namespace weft::detail
