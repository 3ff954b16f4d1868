// Saves what a set or map has besides its elements: its comparator, or its hasher, equality and load
// factor. Not for models.
//
// They follow the count, in whose top bits a flag announces each. Without the flag, the target keeps its
// own. That is how a function pointer survives, if the LP's factory sets it: no address is ever saved here.
#pragma once

#include <memory>

#include "weft/detail/elements.hpp"

namespace weft::detail {

inline constexpr std::uint64_t functors_follow = std::uint64_t{1} << 63;
inline constexpr std::uint64_t load_factor_follows = std::uint64_t{1} << 62;

template <class T>
concept Unordered = requires { typename T::hasher; };

// A bit_cast is a constant only if there is no pointer or reference in its result.
template <class T>
concept FreeOfPointers = alignof(T) < alignof(void*) || requires {
    typename std::bool_constant<(static_cast<void>(std::bit_cast<T>(std::array<std::byte, sizeof(T)>{})),
                                 true)>;
};

template <class T>
concept SavedFunctor =
    std::is_class_v<T> && !std::is_empty_v<T> &&
    (requires(Encoder& encoder, T& functor) { cereal::access::member_serialize(encoder, functor); } ||
     cereal::traits::is_output_serializable<T, cereal::BinaryOutputArchive>::value ||
     (std::is_trivially_copyable_v<T> && FreeOfPointers<T>));

template <class Table>
constexpr bool saves_functors() {
    if constexpr (Unordered<Table>)
        return SavedFunctor<typename Table::hasher> || SavedFunctor<typename Table::key_equal>;
    else
        return SavedFunctor<typename Table::key_compare>;
}

template <Archive A, class Functor>
Functor archived_functor(A& archive, Functor functor) {
    if constexpr (SavedFunctor<Functor>) archive(functor);
    return functor;
}

// Returns an empty table with the functors as they are after the archive has seen them.
template <Archive A, class Table>
Table archive_functors(A& archive, const Table& table) {
    if constexpr (Unordered<Table>) {
        const auto hash = detail::archived_functor(archive, table.hash_function());
        return Table(0, hash, detail::archived_functor(archive, table.key_eq()), table.get_allocator());
    } else {
        return Table(detail::archived_functor(archive, table.key_comp()), table.get_allocator());
    }
}

template <class Table>
void save_count_and_rules(Encoder& encoder, const Table& table) {
    std::uint64_t head = table.size() | (saves_functors<Table>() ? functors_follow : 0);
    if constexpr (Unordered<Table>) head |= table.max_load_factor() != 1 ? load_factor_follows : 0;
    encoder.transfer(head);
    if constexpr (saves_functors<Table>()) detail::archive_functors(encoder, table);
    if constexpr (Unordered<Table>)
        if ((head & load_factor_follows) != 0) encoder.transfer(table.max_load_factor());
}

// Leaves `table` empty. A flag that its type cannot have stays in the count, which is then refused.
template <class Table>
std::uint64_t load_count_and_rules(Decoder& decoder, Table& table) {
    std::uint64_t head = 0;
    decoder.transfer(head);
    table.clear();
    if constexpr (saves_functors<Table>()) {
        if ((head & functors_follow) != 0) {
            head &= ~functors_follow;
            // Not by assignment, which a lambda lacks.
            Table fresh = detail::archive_functors(decoder, table);
            std::destroy_at(std::addressof(table));
            std::construct_at(std::addressof(table), std::move(fresh));
        }
    }
    if constexpr (Unordered<Table>) {
        if ((head & load_factor_follows) != 0) {
            head &= ~load_factor_follows;
            float factor = 0;
            decoder.transfer(factor);
            if (!(factor > 0)) throw std::runtime_error("a serialised container has a bad load factor");
            table.max_load_factor(factor);
        }
    }
    return head;
}

}  // namespace weft::detail
