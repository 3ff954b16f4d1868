// The one serialiser, for payloads and LP state. It chooses how each type is saved: as its bytes, by its
// own serialize(), by Weft's functions for the standard types, or in one of cereal's other forms. Not for
// models.
#pragma once

// A model may rely on these being here.
#include <cereal/archives/binary.hpp>
#include <cereal/types/array.hpp>
#include <cereal/types/deque.hpp>
#include <cereal/types/list.hpp>
#include <cereal/types/map.hpp>
#include <cereal/types/optional.hpp>
#include <cereal/types/queue.hpp>
#include <cereal/types/set.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/tuple.hpp>
#include <cereal/types/unordered_map.hpp>
#include <cereal/types/unordered_set.hpp>
#include <cereal/types/utility.hpp>
#include <cereal/types/variant.hpp>
#include <cereal/types/vector.hpp>

#include "weft/detail/adaptors.hpp"
#include "weft/detail/associative.hpp"
#include "weft/detail/compounds.hpp"
#include "weft/detail/distributions.hpp"
#include "weft/detail/sequences.hpp"

namespace weft::detail {

template <class T>
concept KnownToCereal = cereal::traits::is_output_serializable<T, cereal::BinaryOutputArchive>::value;

template <class T>
concept PlainStruct = std::is_class_v<T> && std::is_trivially_copyable_v<T> && !KnownToCereal<T>;

// Numbers, and plain structs inside containers, which thus need no serialize() of their own.
template <Archive A, class T>
    requires(std::is_arithmetic_v<T> || PlainStruct<T>)
Covers<T> serialize(A& archive, T& value) {
    archive.transfer(value);
    return {};
}

template <Archive A, class T>
void serialize(A& /*archive*/, T*& /*pointer*/) {
    refuse<T*, Reason::pointer>();
}

template <Archive A, class T>
void serialize(A& archive, cereal::NameValuePair<T>& pair) {
    archive(pair.value);
}

template <Archive A, class T>
void serialize(A& archive, cereal::SizeTag<T>& tag) {
    archive(tag.size);
    if constexpr (std::is_same_v<A, Decoder>) archive.check_count(tag.size);
}

template <Archive A, class T>
void serialize(A& archive, cereal::BinaryData<T>& block) {
    archive.transfer(block.data, static_cast<std::size_t>(block.size));
}

template <class T>
using FreeSerialize = decltype(serialize(std::declval<Encoder&>(), std::declval<T&>()));
template <class T>
using FreeSave = decltype(save(std::declval<Encoder&>(), std::declval<const T&>()));

// Whether the model has given T a second way to be saved. What T has only as a container is not one.
template <class T>
concept HasSecondWayToSave = requires(Encoder& encoder, const T& value) { cereal::access::member_save(encoder, value); } ||
    requires(Encoder& encoder, const T& value) { cereal::access::member_save_minimal(encoder, value); } ||
    (requires { typename FreeSerialize<T>; } && !requires { typename FreeSerialize<T>::covered_type; }) ||
    (requires { typename FreeSave<T>; } && !requires { typename FreeSave<T>::covered_type; } &&
     !std::ranges::range<T>);

template <class A, class T>
concept LeftToCereal = is_instance_of<T, cereal::virtual_base_class> ||
                       is_instance_of<T, cereal::DeferredData> || cereal::traits::is_specialized<T, A>::value;

template <class A, class T>
concept SavedByMember = requires(A& archive, T& value) {
    cereal::access::member_serialize(archive, value);
} && !HasSecondWayToSave<T>;

// By a function of the model's, Weft's or cereal's, in any of the forms that cereal knows.
template <class A, class T>
concept SavedByFunction =
    std::conditional_t<std::is_same_v<A, Encoder>, cereal::traits::is_output_serializable<T, A>,
                       cereal::traits::is_input_serializable<T, A>>::value;

template <class A, class T>
concept SavedByFreeSave = std::is_same_v<A, Encoder> && requires { typename FreeSave<T>; };

template <class A, class T>
concept LoadedByFreeLoad =
    std::is_same_v<A, Decoder> && requires(A& archive, T& value) { load(archive, value); };

// Standard types that are recognised without their headers, and so have no function of Weft's.
template <class T>
concept KnownByMembers =
    !std::is_const_v<T> && (ForwardList<T> || Valarray<T> || Stack<T> || TabledDistribution<T>);

template <class T>
constexpr Reason reason_to_refuse() {
    if (std::is_const_v<T>) return Reason::constant;
    // The last is cereal's wrapper, for a model that includes its header for smart pointers.
    const bool points = std::is_member_pointer_v<T> || is_instance_of<T, std::function> ||
                        requires { typename T::element_type; } || requires(T wrapper) { wrapper.ptr.get(); };
    return points ? Reason::pointer : Reason::no_serialize;
}

template <class T, class Result>
void check_covered() {
    if constexpr (requires { requires sizeof(T) > sizeof(typename Result::covered_type); })
        warn_of_subclass<T>();
}

// The members of a derived class may lie in the padding at the end of its base.
template <class A, class Base>
void archive_base(A& archive, Base& base) {
    if constexpr (std::is_same_v<A, Decoder> && PlainStruct<Base> && std::is_copy_assignable_v<Base>) {
        Base copy(base);
        archive(copy);
        base = copy;
    } else {
        archive(base);
    }
}

// A type that a model's or cereal's functions can save goes by them, and so keeps its bytes.
template <class A, class T>
void archive_value(A& archive, T& value) {
    // NOLINTNEXTLINE(bugprone-branch-clone): a union goes as its bytes too, but only if it has no other way
    if constexpr (std::is_arithmetic_v<T>) {
        archive.transfer(value);
    } else if constexpr (is_instance_of<T, cereal::base_class>) {
        detail::archive_base(archive, *value.base_ptr);
    } else if constexpr (LeftToCereal<A, T>) {
        archive.through_cereal(value);
    } else if constexpr (SavedByMember<A, T>) {
        if constexpr (requires { value.serialize(archive); })
            value.serialize(archive);
        else
            cereal::access::member_serialize(archive, value);
    } else if constexpr (SavedByFunction<A, T>) {
        if constexpr (requires { serialize(archive, value); }) {
            if constexpr (std::is_same_v<A, Encoder>) check_covered<T, FreeSerialize<T>>();
            serialize(archive, value);
        } else if constexpr (SavedByFreeSave<A, T>) {
            check_covered<T, FreeSave<T>>();
            save(archive, std::as_const(value));
        } else if constexpr (LoadedByFreeLoad<A, T>) {
            load(archive, value);
        } else {
            archive.through_cereal(value);
        }
    } else if constexpr (std::is_union_v<T> && std::is_trivially_copyable_v<T>) {
        archive.transfer(value);
    } else if constexpr (!KnownByMembers<T>) {
        refuse<T, reason_to_refuse<T>()>();
    } else if constexpr (ForwardList<T> || Valarray<T>) {
        detail::archive_sequence(archive, value);
    } else if constexpr (Stack<T>) {
        detail::archive_container_of(archive, value);
    } else {
        TablesOf<T>::archive_all(archive, std::addressof(value));
    }
}

// Of T itself: what its serialize() lists is refused when that is compiled.
template <class T>
concept Serialisable = std::is_trivially_copyable_v<T> || LeftToCereal<Encoder, T> ||
                       SavedByMember<Encoder, T> || SavedByFunction<Encoder, T> || KnownByMembers<T>;

// True, or the one error about this event.
template <class E>
constexpr auto require_sendable() {
    if constexpr (!Serialisable<E>) refuse<E, Reason::event>();
    return true;
}

// Appends `value` to `bytes`.
template <class T>
void encode(const T& value, std::vector<std::byte>& bytes, KeyOrder order = KeyOrder::as_iterated) {
    ShortLived<Encoder> held(bytes, order);
    Encoder& encoder = held.archive;
    if constexpr (!std::is_trivially_copyable_v<T>)
        encoder(value);
    else if constexpr (!std::is_empty_v<T>)
        encoder.transfer(value);
}

// About the memory that `value` takes, with what its containers hold. Flat ones are not walked.
template <class T>
std::size_t weigh(const T& value) {
    if constexpr (std::is_trivially_copyable_v<T>) {
        return sizeof value;
    } else {
        Encoder encoder;
        encoder(value);
        return sizeof value + encoder.weight();
    }
}

template <class T>
void decode(std::span<const std::byte> bytes, T& value) {
    ShortLived<Decoder> held(bytes);
    Decoder& decoder = held.archive;
    if constexpr (!std::is_trivially_copyable_v<T>)
        decoder(value);
    else if constexpr (!std::is_empty_v<T>)
        decoder.transfer(value);
}

}  // namespace weft::detail
