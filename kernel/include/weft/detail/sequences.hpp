// Serialises the standard sequences, as a count and then the elements. Not for models.
//
// Elements that the target already has are loaded in place, so they keep what an LP's factory gave them
// and their serialize() leaves out.
#pragma once

#include <deque>
#include <iterator>
#include <list>
#include <vector>

#include "weft/detail/elements.hpp"

namespace weft::detail {

// The containers' own resize() would need a default constructor, or assignment.
template <class Sequence>
void resize_with_blanks(Sequence& sequence, std::size_t count) {
    using T = typename Sequence::value_type;
    if constexpr (requires { sequence.pop_back(); }) {
        while (sequence.size() > count) sequence.pop_back();
        while (sequence.size() < count) sequence.push_back(blank<T>());
    } else {
        auto last = sequence.before_begin();
        for (; count > 0; --count, ++last)
            if (std::next(last) == sequence.end()) sequence.insert_after(last, blank<T>());
        sequence.erase_after(last, sequence.end());
    }
}

template <Archive A, class Sequence>
Covers<std::remove_const_t<Sequence>> archive_sequence(A& archive, Sequence& sequence) {
    using T = typename Sequence::value_type;
    std::uint64_t count = std::ranges::distance(sequence);
    archive.transfer(count);
    if constexpr (std::is_same_v<A, Decoder>) {
        detail::check_count<T>(archive, count);
        if constexpr (HasDefault<T>)
            sequence.resize(count);
        else
            detail::resize_with_blanks(sequence, count);
    }
    detail::archive_elements(archive, sequence);
    return {};
}

template <Archive A, class T, class Allocator>
Covers<std::vector<T, Allocator>> save(A& encoder, const std::vector<T, Allocator>& sequence) {
    return detail::archive_sequence(encoder, sequence);
}

template <Archive A, class T, class Allocator>
void load(A& decoder, std::vector<T, Allocator>& sequence) {
    detail::archive_sequence(decoder, sequence);
}

template <Archive A, class T, class Allocator>
Covers<std::deque<T, Allocator>> save(A& encoder, const std::deque<T, Allocator>& sequence) {
    return detail::archive_sequence(encoder, sequence);
}

template <Archive A, class T, class Allocator>
void load(A& decoder, std::deque<T, Allocator>& sequence) {
    detail::archive_sequence(decoder, sequence);
}

template <Archive A, class T, class Allocator>
Covers<std::list<T, Allocator>> save(A& encoder, const std::list<T, Allocator>& sequence) {
    return detail::archive_sequence(encoder, sequence);
}

template <Archive A, class T, class Allocator>
void load(A& decoder, std::list<T, Allocator>& sequence) {
    detail::archive_sequence(decoder, sequence);
}

// These two are known by their members, which spares every model their headers. The size rules out a
// subclass with members of its own.
template <class T>
concept ForwardList = requires(T list, typename T::allocator_type allocator) {
    list.before_begin();
    requires sizeof(T) <= sizeof(void*) + (std::is_empty_v<decltype(allocator)> ? 0 : sizeof(allocator));
};

template <class T>
concept Valarray = requires(T array) { requires sizeof(T) == sizeof(array.cshift(1)); };

}  // namespace weft::detail
