// Serialises the standard sets and maps, ordered or not. Equal keys keep their order. Not for models.
//
// After the count comes what a table has besides its elements: its comparator, or its hasher, equality and
// load factor. A flag in the count's top bits announces each. Without the flag, the target keeps its own.
// That is how a function pointer survives, if the LP's factory sets it: no address is ever saved here.
#pragma once

#include <algorithm>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <unordered_map>
#include <unordered_set>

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
void save_table_head(Encoder& encoder, const Table& table) {
    std::uint64_t head = table.size() | (saves_functors<Table>() ? functors_follow : 0);
    if constexpr (Unordered<Table>) head |= table.max_load_factor() != 1 ? load_factor_follows : 0;
    encoder.transfer(head);
    if constexpr (saves_functors<Table>()) detail::archive_functors(encoder, table);
    if constexpr (Unordered<Table>)
        if ((head & load_factor_follows) != 0) encoder.transfer(table.max_load_factor());
}

// Leaves `table` empty. A flag that its type cannot have stays in the count, which is then refused.
template <class Table>
std::uint64_t load_table_head(Decoder& decoder, Table& table) {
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

template <class T>
concept Mapping = requires { typename T::mapped_type; };

template <class Table>
const auto& key_of(const typename Table::value_type& element) {
    if constexpr (Mapping<Table>)
        return element.first;
    else
        return element;
}

template <class Table>
void save_element(Encoder& encoder, const typename Table::value_type& element) {
    encoder(detail::key_of<Table>(element));
    if constexpr (Mapping<Table>) encoder(element.second);
}

// Each run of equal keys stays as it is, and the runs are sorted by the bytes of their first key.
template <class Table>
void save_in_canonical_order(Encoder& encoder, const Table& table) {
    using Iterator = typename Table::const_iterator;
    // Strings, since GCC 12 warns wrongly of comparing vectors of bytes.
    std::multimap<std::string, std::pair<Iterator, Iterator>> runs;
    const auto equal = table.key_eq();
    for (Iterator next = table.begin(); next != table.end();) {
        const Iterator first = next++;
        const auto& key = detail::key_of<Table>(*first);
        while (next != table.end() && equal(key, detail::key_of<Table>(*next))) ++next;
        std::vector<std::byte> bytes;
        Encoder(bytes, KeyOrder::canonical)(key);
        runs.emplace(std::string(reinterpret_cast<const char*>(bytes.data()), bytes.size()),
                     std::pair(first, next));
    }
    for (const auto& run : runs)
        for (Iterator at = run.second.first; at != run.second.second; ++at)
            detail::save_element<Table>(encoder, *at);
}

template <class Table>
Covers<Table> save_table(Encoder& encoder, const Table& table) {
    if (encoder.only_weighs() && detail::weigh_elements(encoder, table)) return {};
    detail::save_table_head(encoder, table);
    if constexpr (Unordered<Table>) {
        if (encoder.key_order() == KeyOrder::canonical) {
            detail::save_in_canonical_order(encoder, table);
            return {};
        }
    }
    for (const auto& element : table) detail::save_element<Table>(encoder, element);
    return {};
}

template <class Table>
auto load_element(Decoder& decoder, Table& table, typename Table::iterator hint) {
    auto key = blank<typename Table::key_type>();
    decoder(key);
    if constexpr (Mapping<Table>) {
        auto value = blank<typename Table::mapped_type>();
        decoder(value);
        return table.emplace_hint(hint, std::move(key), std::move(value));
    } else {
        return table.emplace_hint(hint, std::move(key));
    }
}

// An equal key goes just after its hint. A new key goes before the others of its bucket, or before all
// others, so with no rehash on the way the key that was first ends up last. --sync check counts on that.
template <class Table>
void load_unordered(Decoder& decoder, Table& table, std::uint64_t count) {
    if (count > 0 && static_cast<float>(count) >= table.max_load_factor() * table.bucket_count())
        table.reserve(count + 1);
    for (auto last = table.end(); count > 0; --count) last = detail::load_element(decoder, table, last);
}

// An equal key goes just before its hint.
template <class Table>
void load_ordered(Decoder& decoder, Table& table, std::uint64_t count) {
    using Compare = typename Table::key_compare;
    constexpr bool may_differ = !std::is_empty_v<Compare> && !SavedFunctor<Compare>;
    constexpr const char* lost =
        "the comparator of a set or map was not saved; make it a struct with serialize()";
    if constexpr (std::is_pointer_v<Compare> || is_instance_of<Compare, std::function>)
        if (count > 1 && table.key_comp() == nullptr) throw std::runtime_error(lost);
    for (std::uint64_t size = 1; size <= count; ++size) {
        const auto at = detail::load_element(decoder, table, table.end());
        if (may_differ && (table.size() != size || std::next(at) != table.end()))
            throw std::runtime_error(lost);
    }
}

template <class Table>
void load_table(Decoder& decoder, Table& table) {
    const std::uint64_t count = detail::load_table_head(decoder, table);
    if constexpr (Mapping<Table>)
        detail::check_count<typename Table::key_type, typename Table::mapped_type>(decoder, count);
    else
        detail::check_count<typename Table::key_type>(decoder, count);
    if constexpr (Unordered<Table>)
        detail::load_unordered(decoder, table, count);
    else
        detail::load_ordered(decoder, table, count);
}

template <class... T>
std::map<T...> standard_map(const std::map<T...>&);
template <class... T>
std::multimap<T...> standard_map(const std::multimap<T...>&);
template <class... T>
std::unordered_map<T...> standard_map(const std::unordered_map<T...>&);
template <class... T>
std::unordered_multimap<T...> standard_map(const std::unordered_multimap<T...>&);

// The standard map that `Map` is, or derives from.
template <class Map>
using StandardMap = decltype(detail::standard_map(std::declval<const Map&>()));

template <Archive A, template <class...> class Map, class... T, class = typename Map<T...>::mapped_type>
Covers<StandardMap<Map<T...>>> save(A& encoder, const Map<T...>& map) {
    return detail::save_table<StandardMap<Map<T...>>>(encoder, map);
}

template <Archive A, template <class...> class Map, class... T, class = typename Map<T...>::mapped_type>
    requires requires { typename StandardMap<Map<T...>>; }
void load(A& decoder, Map<T...>& map) {
    detail::load_table<StandardMap<Map<T...>>>(decoder, map);
}

template <Archive A, class Key, class Compare, class Allocator>
Covers<std::set<Key, Compare, Allocator>> save(A& encoder, const std::set<Key, Compare, Allocator>& set) {
    return detail::save_table(encoder, set);
}

template <Archive A, class Key, class Compare, class Allocator>
void load(A& decoder, std::set<Key, Compare, Allocator>& set) {
    detail::load_table(decoder, set);
}

template <Archive A, class Key, class Compare, class Allocator>
Covers<std::multiset<Key, Compare, Allocator>> save(A& encoder,
                                                    const std::multiset<Key, Compare, Allocator>& set) {
    return detail::save_table(encoder, set);
}

template <Archive A, class Key, class Compare, class Allocator>
void load(A& decoder, std::multiset<Key, Compare, Allocator>& set) {
    detail::load_table(decoder, set);
}

template <Archive A, class Key, class Hash, class Equal, class Allocator>
Covers<std::unordered_set<Key, Hash, Equal, Allocator>> save(
    A& encoder, const std::unordered_set<Key, Hash, Equal, Allocator>& set) {
    return detail::save_table(encoder, set);
}

template <Archive A, class Key, class Hash, class Equal, class Allocator>
void load(A& decoder, std::unordered_set<Key, Hash, Equal, Allocator>& set) {
    detail::load_table(decoder, set);
}

template <Archive A, class Key, class Hash, class Equal, class Allocator>
Covers<std::unordered_multiset<Key, Hash, Equal, Allocator>> save(
    A& encoder, const std::unordered_multiset<Key, Hash, Equal, Allocator>& set) {
    return detail::save_table(encoder, set);
}

template <Archive A, class Key, class Hash, class Equal, class Allocator>
void load(A& decoder, std::unordered_multiset<Key, Hash, Equal, Allocator>& set) {
    detail::load_table(decoder, set);
}

}  // namespace weft::detail
