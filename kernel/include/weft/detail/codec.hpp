// The one serialiser, for payloads and LP state: trivially copyable values go as their bytes, all
// others through cereal. Not for models.
#pragma once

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

#include <cstring>
#include <span>
#include <stdexcept>
#include <type_traits>
#include <vector>

namespace weft::detail {

// Archives over plain memory: cereal's own need a stream, which costs more than a small event.
class Encoder : public cereal::OutputArchive<Encoder> {
public:
    explicit Encoder(std::vector<std::byte>& bytes) : OutputArchive(this), bytes_(bytes) {}

    void transfer(const void* data, std::size_t size) {
        const auto* first = static_cast<const std::byte*>(data);
        bytes_.insert(bytes_.end(), first, first + size);
    }

    // With its padding zeroed where the compiler can, so that equal values give equal bytes.
    template <class T>
    void transfer(const T& value) {
#if __has_builtin(__builtin_clear_padding)
        if constexpr (std::is_class_v<T> && !std::has_unique_object_representations_v<T>) {
            T copy = value;
            __builtin_clear_padding(&copy);
            transfer(&copy, sizeof copy);
            return;
        }
#endif
        transfer(&value, sizeof value);
    }

private:
    std::vector<std::byte>& bytes_;
};

class Decoder : public cereal::InputArchive<Decoder> {
public:
    explicit Decoder(std::span<const std::byte> bytes) : InputArchive(this), rest_(bytes) {}

    void transfer(void* data, std::size_t size) {
        if (size > rest_.size()) throw std::runtime_error("a serialised value ends too early");
        if (size != 0) std::memcpy(data, rest_.data(), size);
        rest_ = rest_.subspan(size);
    }

    template <class T>
    void transfer(T& value) {
        transfer(&value, sizeof value);
    }

    // Every element takes a byte at least, so a damaged count is refused before it is allocated.
    void check_count(std::uint64_t count) const {
        if (count > rest_.size()) throw std::runtime_error("a serialised container is longer than its bytes");
    }

private:
    std::span<const std::byte> rest_;
};

template <class T>
concept Archive = std::is_same_v<T, Encoder> || std::is_same_v<T, Decoder>;

template <class T>
concept KnownToCereal = cereal::traits::is_output_serializable<T, cereal::BinaryOutputArchive>::value;

// Numbers, and plain structs inside containers, which thus need no serialize() of their own.
template <Archive A, class T>
    requires(std::is_arithmetic_v<T> ||
             (std::is_class_v<T> && std::is_trivially_copyable_v<T> && !KnownToCereal<T>))
void serialize(A& archive, T& value) {
    archive.transfer(value);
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
concept Serialisable =
    std::is_trivially_copyable_v<T> || cereal::traits::is_output_serializable<T, Encoder>::value;

// Appends `value` to `bytes`.
template <class T>
void encode(const T& value, std::vector<std::byte>& bytes) {
    Encoder encoder(bytes);
    if constexpr (!std::is_trivially_copyable_v<T>)
        encoder(value);
    else if constexpr (!std::is_empty_v<T>)
        encoder.transfer(value);
}

template <class T>
void decode(std::span<const std::byte> bytes, T& value) {
    Decoder decoder(bytes);
    if constexpr (!std::is_trivially_copyable_v<T>)
        decoder(value);
    else if constexpr (!std::is_empty_v<T>)
        decoder.transfer(value);
}

}  // namespace weft::detail

CEREAL_SETUP_ARCHIVE_TRAITS(weft::detail::Decoder, weft::detail::Encoder)
