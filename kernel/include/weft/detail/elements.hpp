// What all containers need for their elements: a value to decode into, and a count to trust. Not for models.
#pragma once

#include <array>
#include <bit>
#include <cstdlib>
#include <tuple>
#include <utility>
#include <variant>

#include "weft/detail/archive.hpp"

namespace weft::detail {

template <class T, template <class...> class Template>
inline constexpr bool is_instance_of = false;
template <template <class...> class Template, class... Arguments>
inline constexpr bool is_instance_of<Template<Arguments...>, Template> = true;

// A set or map declares a default constructor even if its comparator has none.
template <class T>
inline constexpr bool needs_comparator = false;
template <template <class...> class Tree, class Key, class Second, class Third, class... Rest>
    requires requires { typename Tree<Key, Second, Third, Rest...>::key_compare; }
inline constexpr bool needs_comparator<Tree<Key, Second, Third, Rest...>> =
    !std::is_default_constructible_v<typename Tree<Key, Second, Third, Rest...>::key_compare> &&
    std::is_constructible_v<Tree<Key, Second, Third, Rest...>,
                            typename Tree<Key, Second, Third, Rest...>::key_compare>;

template <class T>
concept HasDefault = !needs_comparator<T> && requires { T(); };

// Any T, to be overwritten.
template <class T>
T blank() {
    if constexpr (HasDefault<T>) {
        return T();
    } else if constexpr (needs_comparator<T>) {
        return T(blank<typename T::key_compare>());
    } else if constexpr (requires { T{}; }) {
        return T{};
    } else if constexpr (std::is_trivially_copyable_v<T>) {
        return std::bit_cast<T>(std::array<std::byte, sizeof(T)>{});
    } else if constexpr (requires(typename T::value_compare order) { T(order).top(); }) {
        return T(blank<typename T::value_compare>());
    } else if constexpr (is_instance_of<T, std::variant>) {
        return T(std::in_place_index<0>, blank<std::variant_alternative_t<0, T>>());
    } else if constexpr (requires { std::tuple_size<T>::value; }) {
        return []<std::size_t... I>(std::index_sequence<I...>) {
            return T{blank<std::tuple_element_t<I, T>>()...};
        }(std::make_index_sequence<std::tuple_size_v<T>>());
    } else {
        refuse<T, Reason::no_default>();
        std::abort();
    }
}

template <class T>
[[gnu::noinline]] bool takes_no_bytes() {
    if constexpr (std::is_scalar_v<T>) {
        return false;
    } else {
        std::vector<std::byte> bytes;
        Encoder{bytes}(blank<T>());
        return bytes.empty();
    }
}

// Throws unless the bytes that are left can hold `count` elements, each made of these parts.
template <class... Part>
void check_count(const Decoder& decoder, std::uint64_t count) {
    if (count > decoder.bytes_left() && !(takes_no_bytes<Part>() && ...)) decoder.check_count(count);
}

// For an encoder that only weighs. Says whether that is all, as the elements hold nothing more.
template <class Container>
bool weigh_elements(Encoder& encoder, const Container& container) {
    using T = typename Container::value_type;
    constexpr bool linked = !std::ranges::random_access_range<const Container>;
    constexpr std::size_t links = linked ? 4 * sizeof(void*) : 0;
    encoder.add_weight(static_cast<std::size_t>(std::ranges::distance(container)) * (sizeof(T) + links));
    return std::is_trivially_destructible_v<T>;
}

// The elements of a sequence that already has its size.
template <Archive A, class Sequence>
void archive_elements(A& archive, Sequence& sequence) {
    using T = typename Sequence::value_type;
    constexpr bool unpadded = std::is_arithmetic_v<T> && !std::is_same_v<T, long double>;
    if constexpr (std::is_same_v<A, Encoder>)
        if (archive.only_weighs() && detail::weigh_elements(archive, sequence)) return;
    if constexpr (unpadded && requires { sequence.data(); })
        archive.transfer(sequence.data(), sequence.size() * sizeof(T));
    else
        for (auto& element : sequence) archive(element);
}

}  // namespace weft::detail
