#include "kernel/core/output/rows.hpp"

#include <cmath>

#include "kernel/api/csv.hpp"
#include "kernel/base/hash.hpp"

namespace weft::kernel {

namespace {

std::uint64_t cell_bits(std::integral auto value) { return static_cast<std::uint64_t>(value); }
std::uint64_t cell_bits(double value) { return std::isnan(value) ? 1 : std::bit_cast<std::uint64_t>(value); }
std::uint64_t cell_bits(std::string_view text) { return hash_bytes(comm::as_bytes(text)); }

}  // namespace

std::string header_text(const detail::TableType& table) {
    if (table.is_file()) return table.header;
    std::vector<detail::Cell> headings;
    headings.reserve(table.columns.size());
    for (const detail::TableType::Column& column : table.columns)
        headings.emplace_back(std::string_view(column.heading));
    return row_text(headings);
}

std::string row_text(const detail::TableType& table, std::span<const detail::Cell> row) {
    return table.is_file() ? std::string(std::get<std::string_view>(row.front())) : row_text(row);
}

// Readers would skip an empty line.
std::string row_text(std::span<const detail::Cell> row) {
    std::string text;
    for (const detail::Cell& cell : row) {
        if (&cell != row.data()) text += ',';
        std::visit([&text](auto value) { put_cell(text, value); }, cell);
    }
    text += text.empty() ? "NaN\n" : "\n";
    return text;
}

std::uint64_t hash_row(const detail::Name& table, std::span<const detail::Cell> row) {
    std::uint64_t hash = table.hash();
    for (const detail::Cell& cell : row)
        hash = mix(hash, std::visit([](auto value) { return cell_bits(value); }, cell));
    return hash;
}

}  // namespace weft::kernel
