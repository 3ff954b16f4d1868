// The two archives that a serialize() is given. They work on plain memory: cereal's own need a stream,
// which costs more than a small event. Not for models.
//
// Checkpoints hold these bytes with no version, so bytes that a type has once had must always decode.
#pragma once

#include <cereal/cereal.hpp>

#include <array>
#include <cstring>
#include <span>
#include <stdexcept>
#include <type_traits>
#include <vector>

#include "weft/detail/key_order.hpp"
#include "weft/detail/refusal.hpp"

namespace weft::detail {

// Saves or loads one value in the way that suits its type. In codec.hpp.
template <class A, class T>
void archive_value(A& archive, T& value);

class Encoder : public cereal::OutputArchive<Encoder> {
public:
    explicit Encoder(std::vector<std::byte>& bytes, KeyOrder order = KeyOrder::as_iterated)
        : OutputArchive(this), bytes_(&bytes), order_(order) {}

    // One that writes nothing, and only weighs: it adds up about how much memory the values hold.
    Encoder() : OutputArchive(this) {}
    bool only_weighs() const { return bytes_ == nullptr; }
    void add_weight(std::size_t bytes) { weight_ += bytes; }
    std::size_t weight() const { return weight_; }

    template <class... T>
    Encoder& operator()(const T&... values) {
        (detail::archive_value(*this, const_cast<T&>(values)), ...);
        return *this;
    }
    Encoder& operator&(const auto& value) { return (*this)(value); }
    Encoder& operator<<(const auto& value) { return (*this)(value); }

    void through_cereal(const auto& value) {
        used_cereal_ = true;
        OutputArchive::operator()(value);
    }
    bool used_cereal() const { return used_cereal_; }

    void transfer(const void* data, std::size_t size) {
        only_weighs() ? add_weight(size) : append(static_cast<const std::byte*>(data), size);
    }

    // With its padding zeroed where the compiler can, so that equal values give equal bytes.
    template <class T>
    void transfer(const T& value) {
        if constexpr (std::ranges::enable_borrowed_range<T> && requires { value.data(); }) warn_of_view<T>();
        if constexpr (std::is_empty_v<T>) {
            const std::array<std::byte, sizeof(T)> zeros{};
            transfer(zeros.data(), zeros.size());
#if __has_builtin(__builtin_clear_padding)
        } else if constexpr ((std::is_class_v<T> && !std::has_unique_object_representations_v<T>) ||
                             std::is_same_v<T, long double>) {
            T copy = value;
            __builtin_clear_padding(std::addressof(copy));
            transfer(std::addressof(copy), sizeof copy);
#endif
        } else {
            transfer(std::addressof(value), sizeof value);
        }
    }

    KeyOrder key_order() const { return order_; }

private:
    // Inlined, it draws false warnings from GCC 12.
    [[gnu::noinline]] void append(const std::byte* first, std::size_t size) {
        bytes_->insert(bytes_->end(), first, first + size);
    }

    std::vector<std::byte>* bytes_ = nullptr;
    KeyOrder order_ = KeyOrder::as_iterated;
    std::size_t weight_ = 0;
    bool used_cereal_ = false;
};

class Decoder : public cereal::InputArchive<Decoder> {
public:
    explicit Decoder(std::span<const std::byte> bytes) : InputArchive(this), rest_(bytes) {}

    template <class... T>
    Decoder& operator()(T&&... values) {
        (detail::archive_value(*this, values), ...);
        return *this;
    }
    Decoder& operator&(auto&& value) { return (*this)(value); }
    Decoder& operator>>(auto&& value) { return (*this)(value); }

    void through_cereal(auto& value) {
        used_cereal_ = true;
        InputArchive::operator()(value);
    }
    bool used_cereal() const { return used_cereal_; }

    void transfer(void* data, std::size_t size) {
        const std::byte* const first = take(size);
        if (size != 0) std::memcpy(data, first, size);
    }

    // An empty object may share its address with another, as in a tuple, so nothing is written to it.
    template <class T>
    void transfer(T& value) {
        if constexpr (std::is_empty_v<T>)
            take(sizeof value);
        else if constexpr (std::is_const_v<T>)
            refuse<T, Reason::constant>();
        else
            transfer(std::addressof(value), sizeof value);
    }

    std::size_t bytes_left() const { return rest_.size(); }

    // For elements of a byte or more, so that a damaged count is refused before it is allocated.
    void check_count(std::uint64_t count) const {
        if (count > rest_.size()) throw std::runtime_error("a serialised container is longer than its bytes");
    }

private:
    const std::byte* take(std::size_t size) {
        if (size > rest_.size()) throw std::runtime_error("a serialised value ends too early");
        const std::byte* const first = rest_.data();
        rest_ = rest_.subspan(size);
        return first;
    }

    std::span<const std::byte> rest_;
    bool used_cereal_ = false;
};

template <class T>
concept Archive = std::is_same_v<T, Encoder> || std::is_same_v<T, Decoder>;

// An archive for one value. Destroying cereal's tables takes longer than encoding a small event, and they
// hold nothing unless they were used.
template <Archive A>
union ShortLived {
    template <class... Arguments>
    explicit ShortLived(Arguments&&... arguments) : archive(std::forward<Arguments>(arguments)...) {}
    ShortLived(const ShortLived&) = delete;
    ShortLived& operator=(const ShortLived&) = delete;
    ~ShortLived() {
        if (archive.used_cereal()) archive.~A();
    }

    A archive;
};

// What Weft's own save() and serialize() functions return. It tells them from a model's, and says how much
// of a subclass they save.
//
// Those for standard types have the very parameters of cereal's, and a constraint besides. So they are
// chosen over cereal's, whichever of its headers a model includes, and a model's own function for a
// particular container is chosen over both.
template <class T>
struct Covers {
    using covered_type = T;
};

}  // namespace weft::detail

CEREAL_SETUP_ARCHIVE_TRAITS(weft::detail::Decoder, weft::detail::Encoder)
