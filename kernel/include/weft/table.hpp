// A named table with typed columns. Like a statistic it is a name alone: build() gives it to
// Builder::declare, and handlers and finish() write its rows.
#pragma once

#include <array>
#include <concepts>
#include <string_view>
#include <type_traits>
#include <variant>

#include "weft/detail/name.hpp"

namespace weft {

namespace detail {

using Cell = std::variant<bool, std::int64_t, std::uint64_t, double, std::string_view>;

template <class T>
constexpr auto as_cell_type() {
    if constexpr (std::same_as<T, bool>) {
        return bool{};
    } else if constexpr (std::integral<T>) {
        return std::conditional_t<std::is_signed_v<T>, std::int64_t, std::uint64_t>{};
    } else if constexpr (std::floating_point<T>) {
        return double{};
    } else {
        static_assert(std::convertible_to<const T&, std::string_view>,
                      "weft: a table's column must be a bool, a number or a string");
        return std::string_view{};
    }
}

template <class T>
using CellType = decltype(as_cell_type<T>());

// What a column takes: a text from any kind of string, and otherwise its own type.
template <class T>
using CellArgument = std::conditional_t<std::is_arithmetic_v<T>, T, std::string_view>;

template <class... Column>
std::array<Cell, sizeof...(Column)> row_of(CellArgument<Column>... cells) {
    return {Cell(std::in_place_type<CellType<Column>>, cells)...};
}

}  // namespace detail

// A file of the model's own form, which Builder::write_file gives a path. It is written in the order of a
// table.
class File {
public:
    constexpr explicit File(std::string_view name) : name_(name, 4) {}

    constexpr const detail::Name& name() const { return name_; }

private:
    detail::Name name_;
};

template <class... Column>
class Table {
public:
    static_assert(sizeof...(Column) > 0, "weft: a table needs a column");

    template <class... Heading>
    constexpr explicit Table(std::string_view name, const Heading&... headings)
        : name_(name, sort()), headings_{detail::Name(headings, 0)...} {
        static_assert(sizeof...(Heading) == sizeof...(Column), "weft: name each column of the table");
    }

    constexpr const detail::Name& name() const { return name_; }
    constexpr const std::array<detail::Name, sizeof...(Column)>& headings() const { return headings_; }

private:
    // Apart from every statistic's and a file's, and from that of a table of other types.
    static constexpr std::uint64_t sort() {
        std::uint64_t code = 1;
        ((code = code * 7 + detail::Cell(detail::CellType<Column>{}).index()), ...);
        return code;
    }

    detail::Name name_;
    std::array<detail::Name, sizeof...(Column)> headings_;
};

}  // namespace weft
