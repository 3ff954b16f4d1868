// How a typed payload gets into an Event and out again. Not for models.
#pragma once

#include <bit>
#include <cstring>
#include <type_traits>
#include <typeinfo>

#include "weft/detail/codec.hpp"
#include "weft/detail/event.hpp"

namespace weft::detail {

template <class E>
inline constexpr bool fits_in_event = std::is_trivially_copyable_v<E> && sizeof(E) <= sizeof(Event::payload);

// Padding, spare union bytes and the order of a hash table may differ between equal values, so
// only payloads without any of them are hashed into the digest.
template <class E>
inline constexpr std::uint32_t payload_flags =
    (fits_in_event<E> ? 0 : Envelope::boxed) |
    (std::has_unique_object_representations_v<E> ? 0 : Envelope::opaque);

template <class T>
std::array<std::uint64_t, 2> to_words(const T& value) {
    std::array<std::uint64_t, 2> words{};
    if constexpr (!std::is_empty_v<T>) std::memcpy(words.data(), &value, sizeof value);
    return words;
}

template <class T>
T from_words(const std::array<std::uint64_t, 2>& words) {
    std::array<std::byte, sizeof(T)> bytes;
    std::memcpy(bytes.data(), words.data(), sizeof(T));
    return std::bit_cast<T>(bytes);
}

template <class E>
E unpack(const Event& event) {
    if constexpr (fits_in_event<E>) {
        return from_words<E>(event.payload);
    } else if constexpr (std::is_trivially_copyable_v<E>) {
        return *reinterpret_cast<const E*>(event.box()->bytes().data());
    } else {
        E value = blank<E>();
        detail::decode(event.box()->bytes(), value);
        return value;
    }
}

}  // namespace weft::detail
