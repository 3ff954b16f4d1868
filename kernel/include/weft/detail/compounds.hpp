// Serialises pair, tuple, array, optional and variant. Not for models.
#pragma once

#include <optional>

#include "weft/detail/elements.hpp"

namespace weft::detail {

template <Archive A, class First, class Second>
Covers<std::pair<First, Second>> serialize(A& archive, std::pair<First, Second>& pair) {
    archive(pair.first, pair.second);
    return {};
}

template <Archive A, class... T>
Covers<std::tuple<T...>> serialize(A& archive, std::tuple<T...>& tuple) {
    std::apply(archive, tuple);
    return {};
}

template <Archive A, class T, std::size_t Size>
Covers<std::array<T, Size>> save(A& encoder, const std::array<T, Size>& array) {
    detail::archive_elements(encoder, array);
    return {};
}

template <Archive A, class T, std::size_t Size>
void load(A& decoder, std::array<T, Size>& array) {
    detail::archive_elements(decoder, array);
}

template <Archive A, class T>
Covers<std::optional<T>> save(A& encoder, const std::optional<T>& optional) {
    encoder.transfer(!optional.has_value());
    if (optional.has_value()) encoder(*optional);
    return {};
}

template <Archive A, class T>
void load(A& decoder, std::optional<T>& optional) {
    std::uint8_t empty = 0;
    decoder.transfer(empty);
    if (empty != 0)
        optional.reset();
    else if constexpr (HasDefault<T> && requires { optional.emplace(); })
        decoder(optional.emplace());
    else
        decoder(optional.emplace(blank<T>()));
}

template <Archive A, class First, class... Rest>
Covers<std::variant<First, Rest...>> save(A& encoder, const std::variant<First, Rest...>& variant) {
    encoder.transfer(static_cast<std::uint32_t>(variant.index()));
    std::visit([&encoder](const auto& held) { encoder(held); }, variant);
    return {};
}

template <std::size_t Index, class Variant>
void load_alternative(Decoder& decoder, Variant& variant, std::uint32_t wanted) {
    if constexpr (Index == std::variant_size_v<Variant>) {
        throw std::runtime_error("a serialised variant has no such alternative");
    } else {
        using T = std::variant_alternative_t<Index, Variant>;
        if (wanted != Index)
            detail::load_alternative<Index + 1>(decoder, variant, wanted);
        else if constexpr (HasDefault<T> && requires { variant.template emplace<Index>(); })
            decoder(variant.template emplace<Index>());
        else
            decoder(variant.template emplace<Index>(blank<T>()));
    }
}

template <Archive A, class... T>
void load(A& decoder, std::variant<T...>& variant) {
    std::uint32_t index = 0;
    decoder.transfer(index);
    detail::load_alternative<0>(decoder, variant, index);
}

}  // namespace weft::detail
